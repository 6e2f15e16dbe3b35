#include "algorithms/active_set/solver.hpp"

namespace ssnproj {
namespace {

// Each equality costs the method a step of about n^2 operations. Beyond this many in all, substituting them out pays.
constexpr double kWorthCondensing = 1e4;

void write_out(const Matrix& a, Eigen::Ref<RowMajor> out) {
  for (int j = 0; j < a.cols(); ++j)
    for (int k = a.start[j]; k < a.start[j + 1]; ++k) out(a.index[k], j) = a.value[k];
}

}  // namespace

bool needs_condensing(const Vectors& p, const Shape& shape) {
  for (int j = 0; j < p.n && shape.equalities > 0 && shape.linear > 0; ++j)
    if (p.diagonal[j] == 0 && p.lower[j] == -kInfinity && p.upper[j] == kInfinity) return true;
  return false;
}

Stop ActiveSetSolver::solve(const Problem& p, const Shape& shape, const DenseData* dense, int most_variables,
                            const ActiveSetOptions& options, const double* x0, const double* y0) {
  answer = nullptr;
  if (p.stamps.values == declined_ && !dense) return Stop::kStalled;
  bool resumes = std::exchange(can_resume_, false);
  if (p.stamps.values != stamp_ || dense) {
    resumes = false;
    stamp_ = 0;  // In case this throws.
    condensed_.reset();
    if (!dense && !prepare(p, shape, most_variables)) {
      declined_ = p.stamps.values;
      return Stop::kStalled;
    }
    stamp_ = dense ? 0 : p.stamps.values;  // Those matrices may not outlive this call.
  }
  answer = condensed_ ? static_cast<ActiveSetAnswer*>(condensed_.get()) : &method_;
  resumes = resumes && x0 && is_last_solution(p, x0, y0);
  const Stop stop = condensed_ ? condensed_->solve(p, options, x0, y0, resumes)
                    : resumes  ? method_.resume(p, options)
                               : method_.solve(dense ? *dense : own_, p, options, x0, y0);
  can_resume_ = stop == Stop::kConverged || stop == Stop::kLimit;
  return stop;
}

bool ActiveSetSolver::prepare(const Problem& p, const Shape& shape, int most_variables) {
  if (p.compliances) return false;
  if ((1.0 * shape.equalities + shape.fixed) * p.n * p.n > kWorthCondensing || needs_condensing(p, shape)) {
    condensed_ = std::make_unique<Condensed>(p);
    if (condensed_->form(p, most_variables)) return true;
    condensed_.reset();
  }
  if (p.n > most_variables) return false;

  written_out_.setZero(Eigen::Index{p.m} + (p.P ? p.n : 0), p.n);
  write_out(*p.A, written_out_.topRows(p.m));
  if (p.P) write_out(*p.P, written_out_.bottomRows(p.n));
  const DenseMatrices::Block rows{written_out_.data(), p.m};
  return own_.read(p.n, p.P ? &written_out_(p.m, 0) : nullptr, p.diagonal, &rows, 1) &&
         own_.compute(own_, shape.linear == p.n ? linear_weight(p, own_.row_norms()) : 0);
}

// Variables on their bounds may have moved with them.
bool ActiveSetSolver::is_last_solution(const Vectors& p, const double* x0, const double* y0) const {
  for (int j = 0; j < p.n; ++j)
    if (x0[j] != answer->x[j] && x0[j] != p.lower[j] && x0[j] != p.upper[j]) return false;
  return View(y0, p.m) == answer->y;
}

}  // namespace ssnproj
