# Compiles the files of a folder about ten at a time. They share most of their templates, so a cold build takes a third
# as long. In return, a name in an anonymous namespace must be unique in its folder.
#
# CMake's own unity build writes absolute paths, which keep ccache from matching a copy of the project elsewhere.

option(ANABRANCH_BUNDLE "Compile several files at once. Turn it off to give an editor a command for each file" ON)
include_directories(${PROJECT_SOURCE_DIR})

# Sets `out` to what must be compiled for the .cpp files of the folders named, which are relative to the project.
function(anabranch_sources out)
  set(sources "")
  foreach(folder ${ARGN})
    file(GLOB files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)
    if(NOT ANABRANCH_BUNDLE)
      list(TRANSFORM files PREPEND ${PROJECT_SOURCE_DIR}/)
      list(APPEND sources ${files})
      continue()
    endif()
    list(LENGTH files count)
    math(EXPR bundle_count "(${count} + 11) / 12")
    set(bundles "")
    foreach(file ${files})
      # By hash, so that a new file leaves the other bundles as they were.
      string(MD5 hash ${file})
      string(SUBSTRING ${hash} 0 4 hash)
      math(EXPR bundle "0x${hash} % ${bundle_count}")
      if(NOT bundle IN_LIST bundles)
        list(APPEND bundles ${bundle})
        set(text_${bundle} "")
      endif()
      string(APPEND text_${bundle} "#include \"${file}\"\n")
    endforeach()
    foreach(bundle ${bundles})
      set(path ${PROJECT_BINARY_DIR}/bundles/${folder}/${bundle}.cpp)
      file(CONFIGURE OUTPUT ${path} CONTENT "${text_${bundle}}")
      list(APPEND sources ${path})
    endforeach()
  endforeach()
  set(${out} ${sources} PARENT_SCOPE)
endfunction()

# The same for a folder and all the folders in it.
function(anabranch_sources_under out root)
  file(GLOB_RECURSE folders CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/${root}/*.cpp)
  list(TRANSFORM folders REPLACE "/[^/]*$" "")
  list(REMOVE_DUPLICATES folders)
  anabranch_sources(sources ${folders})
  set(${out} ${sources} PARENT_SCOPE)
endfunction()
