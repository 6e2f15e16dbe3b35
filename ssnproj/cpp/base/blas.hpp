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

  // C = alpha op(A) op(A)' + beta C, where op(A) is n x k.
  void syrk(char op, int n, int k, double alpha, const double* a, int lda, double beta, double* c, int ldc) const {
    dsyrk_("L", &op, &n, &k, &alpha, a, &lda, &beta, c, &ldc);
  }

  // C += alpha A A', where A is n x k and neither has gaps.
  void syrk(int n, int k, double alpha, const double* a, double* c) const { syrk('N', n, k, alpha, a, n, 1, c, n); }

  // x = inverse(op(L)) x.
  void trsv(char op, int n, const double* l, int ldl, double* x) const {
    dtrsv_("L", &op, "N", &n, l, &ldl, x, &kUnitStride);
  }
  void trsv(char op, int n, const float* l, int ldl, float* x) const {
    strsv_("L", &op, "N", &n, l, &ldl, x, &kUnitStride);
  }

  // B = inverse(op(L)) B if `side` is 'L', and B inverse(op(L)) if it is 'R', where B is m x n.
  void trsm(char side, char op, int m, int n, const double* l, int ldl, double* b, int ldb) const {
    const double one = 1;
    dtrsm_(&side, "L", &op, "N", &m, &n, &one, l, &ldl, b, &ldb);
  }

  // B = inverse(L') B, where B is m x n.
  void trsm(int m, int n, const double* l, int ldl, double* b, int ldb) const { trsm('L', 'T', m, n, l, ldl, b, ldb); }

  // A = L L', in place. Returns 0, or the order of the first leading minor that is not positive.
  int potrf(int n, double* a, int lda) const {
    int info = 0;
    dpotrf_("L", &n, a, &lda, &info);
    return info;
  }
  int potrf(int n, float* a, int lda) const {
    int info = 0;
    spotrf_("L", &n, a, &lda, &info);
    return info;
  }

  // x = inverse(L L') x, in either precision.
  template <class Real>
  void cholesky_solve(int n, const Real* l, int ldl, Real* x) const {
    trsv('N', n, l, ldl, x);
    trsv('T', n, l, ldl, x);
  }

  // Pivoted Cholesky. Returns the rank; `order` counts from 1; `work` has 2n entries.
  int pstrf(int n, double* a, int* order, double tolerance, double* work) const {
    int rank = 0, info = 0;
    dpstrf_("L", &n, a, &n, order, &rank, &tolerance, work, &info);
    return rank;
  }

 private:
  static constexpr int kUnitStride = 1;

  using C = const char*;
  using I = const int*;
  using D = const double*;
  void (*dgemm_)(C, C, I, I, I, D, D, I, D, I, D, double*, I);
  void (*dsyrk_)(C, C, I, I, D, D, I, D, double*, I);
  void (*dtrsv_)(C, C, C, I, D, I, double*, I);
  void (*strsv_)(C, C, C, I, const float*, I, float*, I);
  void (*dtrsm_)(C, C, C, C, I, I, D, D, I, double*, I);
  void (*dpotrf_)(C, I, double*, I, int*);
  void (*spotrf_)(C, I, float*, I, int*);
  void (*dpstrf_)(C, I, double*, I, int*, int*, D, double*, int*);
};

}  // namespace ssnproj
