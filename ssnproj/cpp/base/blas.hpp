// The BLAS and LAPACK routines that SciPy ships, on column-major data. The package links to neither library.
// An `op` is 'N' or 'T'. Triangular and symmetric matrices are held in their lower triangle.
#pragma once

namespace ssnproj {

class Blas {
 public:
  Blas();  // Needs the GIL. Raises ImportError unless the routines have the signatures below.

  // C = alpha op(A) op(B) + beta C, where C is m x n.
  void gemm(char op_a, char op_b, int m, int n, int k, double alpha, const double* a, int lda, const double* b, int ldb,
            double beta, double* c, int ldc) const {
    dgemm_(&op_a, &op_b, &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &ldc);
  }

  // C += alpha A A', where A is n x k.
  void syrk(int n, int k, double alpha, const double* a, double* c) const {
    const double one = 1;
    dsyrk_("L", "N", &n, &k, &alpha, a, &n, &one, c, &n);
  }

  // B = inverse(L') B, where B is m x n.
  void trsm(int m, int n, const double* l, int ldl, double* b, int ldb) const {
    const double one = 1;
    dtrsm_("L", "L", "T", "N", &m, &n, &one, l, &ldl, b, &ldb);
  }

  // A = L L', in place. Returns whether A is positive definite.
  bool potrf(int n, float* a) const {
    int info = 0;
    spotrf_("L", &n, a, &n, &info);
    return info == 0;
  }

  // Pivoted Cholesky. Returns the rank; `order` counts from 1; `work` has 2n entries.
  int pstrf(int n, double* a, int* order, double tolerance, double* work) const {
    int rank = 0, info = 0;
    dpstrf_("L", &n, a, &n, order, &rank, &tolerance, work, &info);
    return rank;
  }

 private:
  using C = const char*;
  using I = const int*;
  using D = const double*;
  void (*dgemm_)(C, C, I, I, I, D, D, I, D, I, D, double*, I);
  void (*dsyrk_)(C, C, I, I, D, D, I, D, double*, I);
  void (*dtrsm_)(C, C, C, C, I, I, D, D, I, double*, I);
  void (*spotrf_)(C, I, float*, I, int*);
  void (*dpstrf_)(C, I, double*, I, int*, int*, D, double*, int*);
};

}  // namespace ssnproj
