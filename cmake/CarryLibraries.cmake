# Runs at install time. Copies into the wheel the shared libraries that `program` needs, with their licences, apart
# from Arrow and those that every Linux system has.

file(GET_RUNTIME_DEPENDENCIES EXECUTABLES ${program} RESOLVED_DEPENDENCIES_VAR libraries
     PRE_EXCLUDE_REGEXES "^ld-linux" "^lib(c|m|dl|rt|resolv|pthread|gcc_s|stdc\\+\\+|arrow[a-z_]*|parquet)\\.so")
list(FILTER libraries EXCLUDE REGEX "/libanabranch\\.so$")

set(destination $ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/anabranch/lib${subfolder})
find_program(DPKG_QUERY dpkg-query)
foreach(library ${libraries})
  cmake_path(GET library FILENAME name)
  file(REAL_PATH ${library} contents)
  file(COPY_FILE ${contents} ${destination}/${name})
  if(DPKG_QUERY)
    execute_process(COMMAND ${DPKG_QUERY} --search "*/${name}" OUTPUT_VARIABLE owner ERROR_QUIET)
    string(REGEX MATCH "^[^:]+" package "${owner}")
    if(package AND EXISTS /usr/share/doc/${package}/copyright)
      file(MAKE_DIRECTORY ${destination}/licenses)
      file(COPY_FILE /usr/share/doc/${package}/copyright ${destination}/licenses/${package}.txt)
    endif()
  endif()
endforeach()
