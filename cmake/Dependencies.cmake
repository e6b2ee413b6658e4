find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import pyarrow; print(pyarrow.__path__[0], end='')"
  OUTPUT_VARIABLE PYARROW_DIR COMMAND_ERROR_IS_FATAL ANY)
add_library(Anabranch::Arrow INTERFACE IMPORTED)
target_include_directories(Anabranch::Arrow INTERFACE ${PYARROW_DIR}/include)
target_link_libraries(Anabranch::Arrow INTERFACE ${PYARROW_DIR}/libparquet.so.2600 ${PYARROW_DIR}/libarrow.so.2600)
