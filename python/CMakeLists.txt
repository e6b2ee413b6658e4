anabranch_find_python_package(nanobind_folder nanobind "nanobind==3.*")
file(COPY ${nanobind_folder} DESTINATION ${STABLE_DEPENDENCY_DIR})
find_package(nanobind CONFIG REQUIRED PATHS ${STABLE_DEPENDENCY_DIR}/nanobind/cmake NO_DEFAULT_PATH)

anabranch_sources(sources python/native)
nanobind_add_module(anabranch_python NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN anabranch ${sources})
# Our warnings are not meant for the sources of nanobind.
get_target_property(nanobind_library anabranch_python LINK_LIBRARIES)
list(FILTER nanobind_library INCLUDE REGEX "^nanobind")
target_compile_options(${nanobind_library} PRIVATE -w)
target_link_libraries(anabranch_python PRIVATE anabranch)
set_target_properties(anabranch_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY anabranch)

# With links to the sources beside the extension, PYTHONPATH=build/python imports the package as it is edited.
file(GLOB modules CONFIGURE_DEPENDS anabranch/*.py anabranch/*.pyi anabranch/py.typed)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/anabranch)
foreach(module ${modules})
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK ${module} ${CMAKE_CURRENT_BINARY_DIR}/anabranch/${name} SYMBOLIC)
endforeach()
