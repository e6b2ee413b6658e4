if(NOT SKBUILD)
  include(GNUInstallDirs)
  include(CMakePackageConfigHelpers)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Anabranch)
  set_target_properties(anabranch PROPERTIES EXPORT_NAME Anabranch INSTALL_RPATH "$ORIGIN/anabranch"
                                             INSTALL_RPATH_USE_LINK_PATH ON)
  set_target_properties(anabranch_cli PROPERTIES INSTALL_RPATH "$ORIGIN/../${CMAKE_INSTALL_LIBDIR}")
  install(TARGETS anabranch EXPORT Anabranch INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(TARGETS anabranch_cli)
  install(DIRECTORY include/ TYPE INCLUDE)
  install(EXPORT Anabranch NAMESPACE Anabranch:: FILE AnabranchConfig.cmake DESTINATION ${package_folder})
  write_basic_package_version_file(AnabranchConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(FILES ${PROJECT_BINARY_DIR}/AnabranchConfigVersion.cmake DESTINATION ${package_folder})
  if(PYARROW_DIR)
    # The package must outlive the Python environment that it was built in.
    file(GLOB_RECURSE notices ${PYARROW_DIR}-*.dist-info/*.txt)
    list(FILTER notices INCLUDE REGEX "/(LICENSE|NOTICE)[.]txt$")
    install(FILES ${PYARROW_DIR}/libarrow.so.2600 ${PYARROW_DIR}/libparquet.so.2600 ${notices}
            DESTINATION ${CMAKE_INSTALL_LIBDIR}/anabranch)
  endif()
  return()
endif()

# The wheel: anabranch/lib holds the library and the system libraries that it needs, and pyarrow is next door.
# The program goes on PATH, and reaches the package in any of the layouts that pip installs to.
set(python_folder python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
set(program_rpath "$ORIGIN/../anabranch/lib")
foreach(packages lib/${python_folder}/site-packages lib/${python_folder}/dist-packages
                 lib64/${python_folder}/site-packages)
  list(APPEND program_rpath "$ORIGIN/../${packages}/anabranch/lib")
endforeach()
set_target_properties(anabranch PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/../../pyarrow")
set_target_properties(anabranch_python PROPERTIES INSTALL_RPATH "$ORIGIN/lib")
set_target_properties(anabranch_cli PROPERTIES INSTALL_RPATH "${program_rpath}")
# Unlike RUNPATH, RPATH also serves the libraries that the carried ones need in turn.
target_link_options(anabranch PRIVATE LINKER:--disable-new-dtags)
target_link_options(anabranch_cli PRIVATE LINKER:--disable-new-dtags)

install(TARGETS anabranch LIBRARY DESTINATION anabranch/lib)
install(TARGETS anabranch_python LIBRARY DESTINATION anabranch)
install(TARGETS anabranch_cli RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
install(DIRECTORY include/ DESTINATION anabranch/include)
install(CODE "set(program \"$<TARGET_FILE:anabranch_cli>\")")
install(SCRIPT cmake/CarryLibraries.cmake)

# SQLite, libcurl and OpenSSL are loaded on first use, from the system if it has them. The wheel's spares lie apart, where
# no other search finds them, behind an empty library whose RPATH leads to all that libcurl needs.
file(CONFIGURE OUTPUT spare.cpp CONTENT "")
add_library(anabranch_spare MODULE ${PROJECT_BINARY_DIR}/spare.cpp)
target_link_options(anabranch_spare PRIVATE LINKER:--no-as-needed,--disable-new-dtags)
target_link_libraries(anabranch_spare PRIVATE PkgConfig::libcurl PkgConfig::libcrypto PkgConfig::sqlite3)
set_target_properties(anabranch_spare PROPERTIES INSTALL_RPATH "$ORIGIN")
add_dependencies(anabranch anabranch_spare)
install(TARGETS anabranch_spare LIBRARY DESTINATION anabranch/lib/spare)
install(CODE "set(program \"$<TARGET_FILE:anabranch_spare>\")\nset(subfolder /spare)")
install(SCRIPT cmake/CarryLibraries.cmake)
