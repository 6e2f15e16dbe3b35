cmake_minimum_required(VERSION 3.18...4.0)
project(ssnproj LANGUAGES CXX)

option(SSNPROJ_WERROR "Treat compiler warnings as errors" OFF)
option(SSNPROJ_SANITIZE "Build with AddressSanitizer, UBSan and Eigen's assertions" OFF)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# The path comes through a pipe, and the code page of Windows cannot spell every folder's name.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -X utf8 -c
          "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix').as_posix())"
  OUTPUT_VARIABLE EIGEN_PREFIX OUTPUT_STRIP_TRAILING_WHITESPACE ENCODING UTF8)
find_package(Eigen3 CONFIG REQUIRED PATHS "${EIGEN_PREFIX}" NO_DEFAULT_PATH)

file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS ssnproj/cpp/*.cpp)
nanobind_add_module(_kernels NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${SOURCES})
target_compile_features(_kernels PRIVATE cxx_std_17)
target_compile_definitions(_kernels PRIVATE EIGEN_MPL2_ONLY)
target_include_directories(_kernels PRIVATE ssnproj/cpp)
target_include_directories(_kernels SYSTEM PRIVATE ${Python_NumPy_INCLUDE_DIRS})
target_precompile_headers(_kernels PRIVATE <Eigen/SparseCore>)
target_link_libraries(_kernels PRIVATE Eigen3::Eigen Threads::Threads)

if(MSVC)
  target_compile_options(_kernels PRIVATE /permissive- /utf-8 /bigobj)
else()
  target_compile_options(_kernels PRIVATE -Wall -Wextra -Wno-psabi -fopenmp-simd -fno-math-errno -fno-trapping-math
                                          $<$<BOOL:${SSNPROJ_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
    # Hot loops join comparisons with & and | on purpose: && and || are branches, which keep a loop from vectorising.
    target_compile_options(_kernels PRIVATE -Wno-bitwise-instead-of-logical -Wno-bitwise-conditional-parentheses)
    # Clang 13 does not know the first of those warnings.
    target_compile_options(_kernels PRIVATE -Wno-unknown-warning-option)
    # `omp simd` is a wish. Where clang cannot grant it, as for a maximum of doubles, the loop is still right.
    target_compile_options(_kernels PRIVATE -Wno-pass-failed)
  endif()
endif()
if(SSNPROJ_SANITIZE)
  target_compile_options(_kernels PRIVATE -O1 -g -UNDEBUG -D_GLIBCXX_ASSERTIONS -fsanitize=address,undefined
                                          -fno-sanitize-recover=all)
  target_link_options(_kernels PRIVATE -fsanitize=address,undefined)
endif()

install(TARGETS _kernels LIBRARY DESTINATION ssnproj)
# Python runs the .pth files in site-packages as it starts. Ours sorts before the slow finder of an editable install.
# From Python 3.15 on, the .start file takes its place.
install(FILES hook/__ssnproj.pth hook/__ssnproj.start hook/_ssnproj_hook.py DESTINATION .)
