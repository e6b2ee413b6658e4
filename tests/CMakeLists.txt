# Test code gains nothing from the optimiser, and builds in half the time without it.
add_compile_options(-O0)
include_directories(.)

# One program for each layer, made of the files in the folder of that name.
foreach(layer base value graph cypher backend format history exchange store)
  anabranch_sources(sources tests/${layer})
  if(sources)
    add_executable(${layer}_test ${sources})
    target_link_libraries(${layer}_test PRIVATE anabranch_${layer} GTest::gmock GTest::gtest_main)
    add_test(NAME ${layer} COMMAND ${layer}_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  endif()
endforeach()

add_subdirectory(fuzz)
add_subdirectory(queries)
add_subdirectory(tck)
