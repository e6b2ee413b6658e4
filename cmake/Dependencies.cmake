# Finds what the build needs, and stops with one install line if any of it is missing.

set(missing "")
macro(anabranch_require name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    list(APPEND missing ${name})
  endif()
endmacro()

find_package(Threads REQUIRED)
foreach(package PkgConfig fmt absl CLI11 nlohmann_json)
  anabranch_require(${package})
endforeach()
if(ANABRANCH_TESTS)
  anabranch_require(GTest CONFIG)
endif()
if(ANABRANCH_PYTHON)
  anabranch_require(Python 3.11 COMPONENTS Interpreter Development.Module)
endif()
if(PkgConfig_FOUND)
  pkg_check_modules(xxhash QUIET IMPORTED_TARGET libxxhash)
  pkg_check_modules(utf8proc QUIET IMPORTED_TARGET libutf8proc)
  pkg_check_modules(re2 QUIET IMPORTED_TARGET re2)
  foreach(package xxhash utf8proc re2)
    if(NOT ${package}_FOUND)
      list(APPEND missing ${package})
    endif()
  endforeach()
endif()

if(missing)
  file(STRINGS ${PROJECT_SOURCE_DIR}/apt-packages.txt packages)
  list(JOIN packages " " packages)
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "Anabranch needs ${missing}. On Debian or Ubuntu, run:\n  sudo apt-get install ${packages}")
endif()

# Sets `out` to the folder of a package that the chosen Python can import.
function(anabranch_find_python_package out name requirement)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c
            "import importlib.util as u; print(u.find_spec('${name}').submodule_search_locations[0], end='')"
    OUTPUT_VARIABLE folder ERROR_QUIET)
  if(NOT folder OR (ARGC GREATER 3 AND NOT EXISTS "${folder}/${ARGV3}"))
    message(FATAL_ERROR "Anabranch needs ${name}. Run:\n  ${Python_EXECUTABLE} -m pip install '${requirement}'")
  endif()
  set(${out} ${folder} PARENT_SCOPE)
endfunction()

# pip builds in a new temporary environment each time. Reaching its headers by a fixed path lets ccache match them.
set(STABLE_DEPENDENCY_DIR ${PROJECT_BINARY_DIR}/deps)
file(MAKE_DIRECTORY ${STABLE_DEPENDENCY_DIR})

add_library(Anabranch::Arrow INTERFACE IMPORTED)
# A Python process must hold only one Arrow, so the package always uses pyarrow's.
if(NOT ANABRANCH_PYTHON)
  find_package(Arrow QUIET)
  find_package(Parquet QUIET)
endif()
if(Arrow_FOUND AND Parquet_FOUND)
  target_link_libraries(Anabranch::Arrow INTERFACE Parquet::parquet_shared Arrow::arrow_shared)
else()
  anabranch_find_python_package(PYARROW_DIR pyarrow "pyarrow==26.*" libarrow.so.2600)
  file(CREATE_LINK ${PYARROW_DIR}/include ${STABLE_DEPENDENCY_DIR}/arrow SYMBOLIC)
  target_include_directories(Anabranch::Arrow INTERFACE ${STABLE_DEPENDENCY_DIR}/arrow)
  target_link_libraries(Anabranch::Arrow INTERFACE ${PYARROW_DIR}/libparquet.so.2600 ${PYARROW_DIR}/libarrow.so.2600)
endif()
