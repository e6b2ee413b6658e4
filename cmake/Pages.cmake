# Gives the store the HTML of its pages: src/store/pages/page.*, and Cytoscape.js, which npm fetches.
#
# apt-packages.txt cannot list npm, because Debian's conflicts with the Node.js that many machines already have. So a
# machine with no npm still builds, and its pages then say that they cannot draw.

set(cytoscape_version 3.35.1)
set(cytoscape_sha256 50e442572bcfb79abd1e373f204b9dc2a9ff8955ec0ed97ce829f2ec61c78248)

option(ANABRANCH_DRAWING "Let pages draw graphs, with Cytoscape.js" ON)
set(ANABRANCH_CYTOSCAPE "" CACHE FILEPATH "What `npm pack cytoscape@${cytoscape_version}` gives, for a build with no npm")

# Sets `out` to the library's text, which starts with its licence.
function(anabranch_read_cytoscape out)
  set(package cytoscape@${cytoscape_version})
  string(CONCAT remedy "Put `npm pack ${package}` from any machine in CMAKE_ARGS=-DANABRANCH_CYTOSCAPE=FILE, "
                       "or do without drawings with CMAKE_ARGS=-DANABRANCH_DRAWING=OFF.")
  set(folder ${STABLE_DEPENDENCY_DIR}/cytoscape)
  set(archive ${folder}/cytoscape-${cytoscape_version}.tgz)
  file(MAKE_DIRECTORY ${folder})
  if(ANABRANCH_CYTOSCAPE)
    set(archive ${ANABRANCH_CYTOSCAPE})
  elseif(NOT EXISTS ${archive})
    find_program(npm npm NO_CACHE)
    if(NOT npm)
      message(WARNING "There is no npm to fetch ${package}, so pages will have tables but no drawings. "
                      "Install it (sudo apt-get install npm) and build again. ${remedy}")
      return()
    endif()
    execute_process(COMMAND ${npm} pack ${package} --ignore-scripts --prefer-offline --loglevel=error
                    WORKING_DIRECTORY ${folder} OUTPUT_QUIET ERROR_VARIABLE reason TIMEOUT 300)
  endif()
  if(NOT EXISTS ${archive})
    message(FATAL_ERROR "Cannot get ${package}, which draws graphs, as ${archive}.\n${reason}\n${remedy}")
  endif()
  file(SHA256 ${archive} hash)
  if(NOT hash STREQUAL cytoscape_sha256)
    message(FATAL_ERROR "${archive} is not ${package}: its SHA-256 is ${hash}, not ${cytoscape_sha256}. "
                        "Delete it and try again. ${remedy}")
  endif()
  file(ARCHIVE_EXTRACT INPUT ${archive} DESTINATION ${folder} PATTERNS package/dist/cytoscape.min.js)
  file(READ ${folder}/package/dist/cytoscape.min.js text)
  set(${out} "${text}" PARENT_SCOPE)
endfunction()

function(anabranch_embed_pages target)
  foreach(kind html css js)
    set(path ${PROJECT_SOURCE_DIR}/src/store/pages/page.${kind})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
    file(READ ${path} ${kind})
  endforeach()
  set(library "")
  if(ANABRANCH_DRAWING)
    anabranch_read_cytoscape(library)
  endif()
  configure_file(${PROJECT_SOURCE_DIR}/src/store/pages/assets.cpp.in page_assets.cpp @ONLY)
  target_sources(${target} PRIVATE ${PROJECT_BINARY_DIR}/page_assets.cpp)
endfunction()
