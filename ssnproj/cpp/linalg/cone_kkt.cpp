#include "linalg/cone_kkt.hpp"

namespace ssnproj {
namespace {

constexpr int kMostGrowth = 2;  // A cone is long if rotating all its rows gives this many times the entries.

}  // namespace

ConeKkt::ConeKkt(const Problem& p) : Kkt(p), frames_(p), linear_rows_(p.linear_rows()), first_row_{linear_rows_} {
  for (int c = 0; c < p.cones; ++c) cone_of_.insert(cone_of_.end(), frames_.size(c), c);
  std::vector<std::int64_t> entries(p.cones), columns(p.cones);
  for (int j = 0; j < n; ++j)
    for (int k = a_->start[j], last = -1; k < a_->start[j + 1]; ++k) {
      if (a_->index[k] < linear_rows_) continue;
      const int c = cone_of_[a_->index[k] - linear_rows_];
      ++entries[c];
      columns[c] += std::exchange(last, c) != c;
    }
  std::int64_t capacity = a_->entries();
  for (int c = 0; c < p.cones; ++c) {
    const int size = frames_.size(c);
    const std::int64_t if_short = size * columns[c], if_long = entries[c] + 2 * columns[c] + size;
    const bool is_long = if_short > kMostGrowth * if_long;
    long_cones_ += is_long;
    capacity += (is_long ? if_long : if_short) - entries[c];
    first_row_.push_back(first_row_.back() + size + is_long);
  }
  lay_out(capacity);
}

// The rotated matrix has the same pattern in all frames, since it keeps the entries that happen to be zero. This finds
// it, with the values before rotation, and lists the pieces of columns that change with the frames.
void ConeKkt::lay_out(std::int64_t capacity) {
  const Matrix& a = *a_;
  unrotated_ = std::make_shared<Matrix>(first_row_.back(), n + long_cones_, capacity);
  int filled = 0;
  const auto add = [&](int row, double value) { unrotated_->index[filled] = row, unrotated_->value[filled++] = value; };
  for (int j = 0; j < n; unrotated_->start[++j] = filled) {
    int k = a.start[j];
    const int end = a.start[j + 1];
    for (; k < end && a.index[k] < linear_rows_; ++k) add(a.index[k], a.value[k]);
    while (k < end) {
      const int c = cone_of_[a.index[k] - linear_rows_], head = linear_rows_ + frames_.begin(c), size = frames_.size(c);
      const int first = filled;
      const double in_head = a.index[k] == head ? a.value[k++] : 0;
      const bool has_tail = k < end && a.index[k] < head + size;
      if (is_long(c) || !has_tail) {
        add(first_row_[c], kRootHalf * in_head);
        add(first_row_[c] + 1, kRootHalf * in_head);
        for (; k < end && a.index[k] < head + size; ++k) add(first_row_[c] + 1 + a.index[k] - head, a.value[k]);
      } else {
        for (int i = 0; i < size; ++i) add(first_row_[c] + i, i == 0 ? in_head : 0);
        for (; k < end && a.index[k] < head + size; ++k) unrotated_->value[first + a.index[k] - head] = a.value[k];
      }
      if (has_tail) pieces_.push_back({c, first, filled});
    }
  }
  for (int c = 0, j = n; c < frames_.count(); ++c) {
    if (!is_long(c)) continue;
    for (int i = 0; i < frames_.size(c) - 1; ++i) add(first_row_[c] + 2 + i, 0);
    unrotated_->start[++j] = filled;
  }
}

SSNPROJ_VECTORISED void ConeKkt::rotate_values(double* values) const {
  for (const Piece& piece : pieces_) {
    const int c = piece.cone;
    double* v = values + piece.begin;
    if (!is_long(c)) {
      frames_.with_size(c, [&](int) { frames_.rotate(c, v); });
      continue;
    }
    double along = 0;
    for (int k = piece.begin + 2; k < piece.end; ++k)
      along += frames_.axis(c)[unrotated_->index[k] - first_row_[c] - 2] * values[k];
    v[0] += kRootHalf * along;
    v[1] -= kRootHalf * along;
  }
  for (int c = 0, j = n; j < unrotated_->cols(); ++c)
    if (is_long(c)) std::copy_n(frames_.axis(c), frames_.size(c) - 1, values + unrotated_->start[j++]);
}

MatrixPtr ConeKkt::rotated_matrix() const {
  const Matrix& from = *unrotated_;
  auto out = std::make_shared<Matrix>(from.rows(), from.cols(), from.entries());
  std::copy_n(from.start, from.cols() + 1, out->start);
  std::copy_n(from.index, from.entries(), out->index);
  std::copy_n(from.value, from.entries(), out->value);
  rotate_values(out->value);
  return out;
}

void ConeKkt::use(Kkt& back_end) {
  require(back_end.n == n + long_cones_ && back_end.m == first_row_.back(), "sizes differ");
  back_end_ = &back_end;
  factored_with_ = {0, 0};
}

void ConeKkt::set_frames(const Frames& frames) {
  frames_ = frames;
  factored_with_ = {0, 0};
}

void ConeKkt::multiply(const Vector& u, Vector& out) const {
  Vector given = u;
  frames_.unrotate(given);
  multiply_unrotated(given, out);
  frames_.rotate(out);
}

// Each rotated row has the rounding error of the cone's largest.
void ConeKkt::multiply_terms(const Vector& u, Vector& out) const {
  Vector given = u;
  frames_.unrotate(given);
  Kkt::multiply_terms(given, out);
  for (int c = 0; c < frames_.count(); ++c) {
    auto rows = out.segment(n + linear_rows_ + frames_.begin(c), frames_.size(c));
    rows.setConstant(rows.maxCoeff());
  }
}

bool ConeKkt::compute(const Vector& diagonal, Clock& clock) {
  require(back_end_, "there is no back end");
  const int width = back_end_->n;
  expanded_.resize(width + back_end_->m);
  expanded_.head(n) = diagonal.head(n);
  expanded_.segment(width, linear_rows_) = diagonal.segment(n, linear_rows_);
  for (int c = 0, j = n; c < frames_.count(); ++c) {
    const double* d = diagonal.data() + n + linear_rows_ + frames_.begin(c);
    double* end = std::copy_n(d, frames_.size(c), expanded_.data() + width + first_row_[c]);
    if (!is_long(c)) continue;
    *end = d[2];
    // Its rows give the new variable the pivot 1 / d. A share of that keeps d's digits if it is eliminated before them.
    expanded_[j++] = d[2] < kInfinity ? kReplacedPivot / d[2] : kInfinity;
  }
  back_end_->set_values(rotated_matrix());
  return back_end_->compute(expanded_, clock);
}

void ConeKkt::solve(Vector& u, Clock& clock) {
  if (long_cones_ == 0) return back_end_->solve(u, clock);
  const int width = back_end_->n;
  expanded_.head(width) << u.head(n), Vector::Zero(long_cones_);
  expanded_.segment(width, linear_rows_) = u.segment(n, linear_rows_);
  double *cones = u.data() + n + linear_rows_, *rows = expanded_.data() + width;
  for (int c = 0; c < frames_.count(); ++c) {
    double *v = cones + frames_.begin(c), *own = rows + first_row_[c];
    std::copy_n(v, frames_.size(c), own + is_long(c));
    if (!is_long(c)) continue;
    own[1] = own[2] = 0;
    frames_.unrotate(c, own + 1);
    std::copy_n(v, 2, own);
  }
  back_end_->solve(expanded_, clock);
  u.head(n) = expanded_.head(n);
  u.segment(n, linear_rows_) = expanded_.segment(width, linear_rows_);
  rows = expanded_.data() + width;
  for (int c = 0; c < frames_.count(); ++c) {
    double *v = cones + frames_.begin(c), *own = rows + first_row_[c];
    std::copy_n(own, 2, v);
    if (is_long(c)) frames_.rotate(c, ++own);
    std::copy_n(own + 2, frames_.size(c) - 2, v + 2);
  }
}

}  // namespace ssnproj
