#include "linalg/kkt.hpp"

namespace ssnproj {
namespace {

SSNPROJ_VECTORISED void without_infinities(int size, double sign, const double* in, double* out) {
#pragma omp simd
  for (int k = 0; k < size; ++k) out[k] = in[k] < kInfinity ? sign * in[k] : 0.0;
}

}  // namespace

Kkt::Kkt(const Problem& p) : n(p.n), m(p.m) { read(p); }

void Kkt::read(const Problem& p) {
  unit = natural_units(p);
  root_unit = unit.cwiseSqrt();
  inverse_root = root_unit.cwiseInverse();
  typical = Typical(p, root_unit);
  a_ = p.A;
  p_ = p.P;
  p_diagonal_ = View(p.diagonal, n);
  stamps_ = p.stamps;
  factored_with_ = {0, 0};
}

bool Kkt::adopt(const Problem& p) {
  if (p.n != n || p.m != m) return false;
  if (p.stamps.values == stamps_.values) {
    typical = Typical(p, root_unit);
    return true;
  }
  if (!reload(p)) return false;
  read(p);
  return true;
}

void Kkt::factor(const Vector& diagonal, Regularisation regularisation, Clock& clock) {
  constexpr double kRaise = 1e3, kMost = 1e-3;
  if (regularisation.variables == factored_with_.variables && regularisation.rows == factored_with_.rows &&
      diagonal == diagonal_)
    return;
  factored_with_ = {0, 0};  // No factors are valid if the time limit interrupts.
  diagonal_ = diagonal;
  signed_diagonal_.resize(n + m);
  const double level = std::max(regularisation.variables, regularisation.rows);
  for (double scale = 1;; scale *= kRaise) {
    signed_diagonal_.head(n) = diagonal.head(n) + scale * regularisation.variables * unit.head(n);
    signed_diagonal_.tail(m) = diagonal.tail(m) + scale * regularisation.rows * unit.tail(m);
    if (!p_) signed_diagonal_.head(n) += p_diagonal_;
    if (compute(signed_diagonal_, clock) || !(0 < level && level * scale <= kMost)) break;
  }
  without_infinities(n, 1, diagonal.data(), signed_diagonal_.data());
  without_infinities(m, -1, diagonal.data() + n, signed_diagonal_.data() + n);
  factored_with_ = regularisation;
}

void Kkt::multiply_unrotated(const Vector& u, Vector& out) const {
  const Matrix& a = *a_;
  out.resize(n + m);
  out.tail(m).setZero();
  const double* y = u.data() + n;
  double* rows = out.data() + n;
  if (p_) {
    out.head(n) = p_->times(u.head(n));
  } else {
    out.head(n) = p_diagonal_.cwiseProduct(u.head(n));
  }
  const int *start = a.start, *index = a.index, full = std::max(m, 16);
  const double *values = a.value, *in = u.data();
  double* columns = out.data();
  for (int j = 0; j < n && m > 0; ++j) {
    const int begin = start[j], end = start[j + 1];
    if (end - begin == full) {
      out[j] -= a.column_dot(j, y);
      if (u[j] != 0) a.add_column(j, -u[j], rows);
      continue;
    }
    double sum = 0;
    const double x = in[j];
    for (int p = begin; p < end; ++p) {
      const int i = index[p];
      const double value = values[p];
      sum += value * y[i];
      rows[i] -= value * x;
    }
    columns[j] -= sum;
  }
}

void Kkt::multiply_terms(const Vector& u, Vector& out) const {
  const Vector size = u.cwiseAbs();
  out.resize(n + m);
  out.head(n) = a_->transpose_times(size.tail(m), 1);
  out.head(n) += p_ ? p_->times(size.head(n), 1) : Vector(p_diagonal_.cwiseProduct(size.head(n)));
  out.tail(m) = a_->times(size.head(n), 1);
}

// Restarted GMRES, preconditioned from the right. On a system without a solution, further steps would only send u
// along a null vector, so each cycle ends at its last step that gained something.
Kkt::Errors Kkt::refine(const Vector& rhs, const Vector& weight, double target, int patience, Vector& u, Clock& clock) {
  constexpr int kCycles = 4, kSteps = 20;
  constexpr double kGain = 0.5, kDeepest = 1e-10;  // Beyond this, a cycle's estimate of the residual is not true.
  Vector &residual = residual_, &trial = trial_;
  const auto measure = [&](const Vector& at) {
    multiply(at, residual);
    residual = (rhs - residual - signed_diagonal_.cwiseProduct(at)).cwiseProduct(weight);
    return residual.norm();
  };
  double norm = measure(u), worst = residual.lpNorm<Eigen::Infinity>();
  const double variables = residual.head(n).lpNorm<Eigen::Infinity>(),
               rows = residual.tail(m).lpNorm<Eigen::Infinity>();

  for (int cycle = 0; cycle < kCycles && worst > target; ++cycle) {
    std::vector<Vector>& basis = basis_;
    std::vector<Vector>& steps = steps_;
    basis.resize(kSteps + 1);
    steps.resize(kSteps);
    basis[0] = (1 / norm) * residual;
    Eigen::Matrix<double, kSteps + 1, kSteps> h;
    Eigen::Matrix<double, kSteps + 1, 1> g, cosine, sine;
    double gained = g[0] = norm;
    const double goal = norm * std::max(kGain * target / worst, kDeepest);
    int used = 0;
    for (int k = 0; k < kSteps && k - used < patience && std::abs(g[k]) > goal; ++k) {
      steps[k] = basis[k].array() / weight.array().max(std::numeric_limits<double>::min());
      solve(steps[k], clock);
      Vector& v = basis[k + 1];
      multiply(steps[k], v);
      v = (v + signed_diagonal_.cwiseProduct(steps[k])).cwiseProduct(weight);
      for (int i = 0; i <= k; ++i) {
        h(i, k) = basis[i].dot(v);
        v -= h(i, k) * basis[i];
      }
      const double rest = v.norm();
      if (rest > 0) v *= 1 / rest;
      for (int i = 0; i < k; ++i) {
        const double upper = h(i, k), lower = h(i + 1, k);
        h(i, k) = cosine[i] * upper + sine[i] * lower;
        h(i + 1, k) = cosine[i] * lower - sine[i] * upper;
      }
      const double size = std::hypot(h(k, k), rest);
      if (!(size > 0)) break;
      cosine[k] = h(k, k) / size;
      sine[k] = rest / size;
      h(k, k) = size;
      g[k + 1] = -sine[k] * g[k];
      g[k] *= cosine[k];
      if (std::abs(g[k + 1]) <= kGain * gained) {
        gained = std::abs(g[k + 1]);
        used = k + 1;
      }
      clock.tick(solve_flops());
    }
    if (used == 0) break;

    const Vector factors = h.topLeftCorner(used, used).triangularView<Eigen::Upper>().solve(g.head(used));
    trial = u;
    for (int k = 0; k < used; ++k) trial += factors[k] * steps[k];
    const double before = std::exchange(norm, measure(trial));
    if (!(norm < before)) break;
    u.swap(trial);
    worst = residual.lpNorm<Eigen::Infinity>();
    if (norm > kGain * before || gained > goal) break;
  }
  return {variables, rows, worst};
}

}  // namespace ssnproj
