cmake_minimum_required(VERSION 3.22)
project(Parts LANGUAGES C CXX)

find_package(Anabranch 0.1 REQUIRED)

add_executable(parts_c parts.c)
target_link_libraries(parts_c PRIVATE Anabranch::Anabranch)

add_executable(parts_cpp parts.cpp)
target_link_libraries(parts_cpp PRIVATE Anabranch::Anabranch)
