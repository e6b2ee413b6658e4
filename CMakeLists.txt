cmake_minimum_required(VERSION 3.22)
project(Anabranch VERSION 0.1.0 LANGUAGES CXX)

option(ANABRANCH_PYTHON "Build the Python package" ON)
option(ANABRANCH_TESTS "Build the C++ tests" OFF)
option(ANABRANCH_WERROR "Treat compiler warnings as errors" OFF)
set(ANABRANCH_SANITIZE "" CACHE STRING "Build with sanitizers: address or thread")

include(cmake/Toolchain.cmake)
if(ANABRANCH_SANITIZE)
  include(cmake/Sanitizers.cmake)
endif()
include(cmake/Dependencies.cmake)
include(cmake/Bundles.cmake)
include(cmake/Pages.cmake)

# One static library for each folder of src/, linked only to the layers that it may include.
function(anabranch_layer name)
  anabranch_sources_under(sources src/${name})
  add_library(anabranch_${name} STATIC ${sources})
  target_link_libraries(anabranch_${name} ${ARGN})
endfunction()

include_directories(include src)
anabranch_layer(base PUBLIC fmt::fmt Threads::Threads absl::flat_hash_map absl::flat_hash_set PRIVATE PkgConfig::xxhash)
anabranch_layer(value PUBLIC anabranch_base absl::time absl::strings PkgConfig::utf8proc)
anabranch_layer(graph PUBLIC anabranch_value)
anabranch_layer(index PUBLIC anabranch_graph PRIVATE Anabranch::Search)
anabranch_layer(cypher PUBLIC anabranch_index PRIVATE PkgConfig::re2)
anabranch_layer(backend PUBLIC anabranch_base PRIVATE PkgConfig::yaml ${CMAKE_DL_LIBS})
target_include_directories(anabranch_backend SYSTEM PRIVATE
  ${libcurl_INCLUDE_DIRS} ${libcrypto_INCLUDE_DIRS} ${sqlite3_INCLUDE_DIRS})
anabranch_layer(format PUBLIC anabranch_graph anabranch_backend PRIVATE Anabranch::Arrow)
anabranch_layer(history PUBLIC anabranch_format anabranch_index)
anabranch_layer(exchange PUBLIC anabranch_format PRIVATE Anabranch::Arrow PkgConfig::re2 PkgConfig::yaml)
anabranch_layer(store PUBLIC anabranch_cypher anabranch_history anabranch_exchange)
anabranch_embed_pages(anabranch_store)

# The loops that queries spend their time in gain from -O3's inlining. The rest would only take longer to build.
anabranch_sources(hot_sources src/cypher/execute src/graph src/value)
set_source_files_properties(${hot_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
# Without the optimiser, a vector index takes minutes to build. hnswlib prefetches past the ends of its lists, and
# builds in parallel with races that it tolerates, so sanitizers are kept out.
anabranch_sources(hnsw_sources src/index/hnsw)
set_source_files_properties(${hnsw_sources} PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
target_compile_definitions(anabranch_store PRIVATE ANABRANCH_VERSION="${PROJECT_VERSION}")

# The one shared library, which the program and the Python extension both use. It has the C API too.
anabranch_sources(c_api_sources src/capi)
add_library(anabranch SHARED ${c_api_sources})
target_include_directories(anabranch INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(anabranch INTERFACE cxx_std_20)
target_link_libraries(anabranch PRIVATE
  -Wl,--whole-archive anabranch_store anabranch_backend anabranch_value anabranch_base -Wl,--no-whole-archive)
target_link_options(anabranch PRIVATE
  LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map,-Bsymbolic-functions,--no-undefined,--as-needed)
set_target_properties(anabranch PROPERTIES LIBRARY_OUTPUT_DIRECTORY lib)

anabranch_sources_under(cli_sources src/cli)
add_executable(anabranch_cli ${cli_sources})
target_link_libraries(anabranch_cli PRIVATE anabranch CLI11::CLI11 fmt::fmt PkgConfig::utf8proc PkgConfig::edit
                      Threads::Threads)
set_target_properties(anabranch_cli PROPERTIES OUTPUT_NAME anabranch RUNTIME_OUTPUT_DIRECTORY bin)

if(ANABRANCH_PYTHON)
  add_subdirectory(python)
endif()
include(cmake/Install.cmake)

if(ANABRANCH_TESTS)
  enable_testing()
  add_executable(anabranch-bench bench/native.cpp)
  target_link_libraries(anabranch-bench PRIVATE anabranch)
  set_target_properties(anabranch-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY bin)
  add_subdirectory(tests)
endif()
