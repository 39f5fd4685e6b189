# For a firmware tree: add_subdirectory() this folder, and link to `feedercast`.
cmake_minimum_required(VERSION 3.21)
project(feedercast C)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()

add_library(feedercast STATIC src/feedercast.c src/site_bundle.c)
target_include_directories(feedercast PUBLIC include)
target_compile_features(feedercast PUBLIC c_std_99)
if(NOT MSVC)
    # Without fused multiply-adds the device rounds as the desk does. With --gc-sections, an unused call takes no flash.
    target_compile_options(feedercast PRIVATE -ffp-contract=off -fno-math-errno -ffunction-sections)
    target_link_libraries(feedercast PUBLIC m)
endif()

if(PROJECT_IS_TOP_LEVEL AND CMAKE_SYSTEM_NAME STREQUAL "Generic")
    add_executable(replay.elf replay/cortex_m4.c replay/mps2.c)
    target_link_libraries(replay.elf feedercast)
    target_link_options(replay.elf PRIVATE -nostartfiles -Wl,--gc-sections -T ${CMAKE_CURRENT_SOURCE_DIR}/replay/cortex_m4.ld)
elseif(PROJECT_IS_TOP_LEVEL)
    add_executable(example example/main.c)
    target_link_libraries(example feedercast)
endif()
