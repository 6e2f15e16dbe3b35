#include "linalg/full_ldl.hpp"

#include "base/threads.hpp"

namespace ssnproj {

FullLdl::FullLdl(std::vector<int> place_in, int size, const Blas& blas)
    : place(std::move(place_in)), blas_(blas), symbolic_(Symbolic::full(size)), ldl(symbolic_, blas) {
  ldl.values.setZero();
}

void FullLdl::add(const Matrix& a) {
  std::vector<int> kept;
  for (int j = 0; j < a.cols(); ++j)
    if (place[j] >= 0) kept.push_back(j);
  for (int j = 0; j < a.cols(); ++j) {
    if (place[j] < 0) continue;
    double* out = column(place[j]);
    if (a.count(j) == a.rows()) {
      const double* entries = a.value + a.start[j];
      for (int r = place[j]; r < length(kept); ++r) out[r] += entries[kept[r]];
      continue;
    }
    for (auto p = std::lower_bound(a.index + a.start[j], a.index + a.start[j + 1], j) - a.index; p < a.start[j + 1];
         ++p)
      if (const int r = place[a.index[p]]; r >= 0) out[r] += a.value[p];
  }
}

// Long columns are gathered into blocks for BLAS, and short ones are added entry by entry.
void FullLdl::add_product(const Matrix& b, VectorIn weights, Clock& clock) {
  if (size() == 0) return;
  const int width = std::min(b.cols(), std::max(128, (1 << 13) / size())), shortest = std::max(b.rows() / 6, 4);
  std::vector<double*> columns(size());
  for (int c = 0; c < size(); ++c) columns[c] = column(c);
  Eigen::MatrixXd block;
  int filled = 0;
  for (int j = 0; j < b.cols(); ++j) {
    if (weights[j] == 0) continue;
    const int begin = b.start[j], end = b.start[j + 1];
    if (end - begin <= shortest) {
      for (int p = begin; p < end; ++p) {
        if (place[b.index[p]] < 0) continue;
        double *out = columns[place[b.index[p]]], factor = weights[j] * b.value[p];
        for (int q = p; q < end; ++q)
          if (const int r = place[b.index[q]]; r >= 0) out[r] += factor * b.value[q];
      }
      clock.tick(1.0 * (end - begin) * (end - begin));
      continue;
    }
    block.resize(size(), width);
    const double root = std::sqrt(weights[j]);
    if (end - begin == b.rows() && place[b.rows() - 1] == b.rows() - 1) {  // A full column, and no row is left out.
      block.col(filled) << root * Eigen::Map<const Vector>(b.value + begin, b.rows()), Vector::Zero(size() - b.rows());
    } else {
      block.col(filled).setZero();
      for (int p = begin; p < end; ++p)
        if (const int r = place[b.index[p]]; r >= 0) block(r, filled) = root * b.value[p];
    }
    if (++filled == width) add_block(block, std::exchange(filled, 0), clock);
  }
  if (filled > 0) add_block(block, filled, clock);
}

void FullLdl::add_block(const Eigen::MatrixXd& block, int count, Clock& clock) {
  std::vector<int> used;
  for (int r = 0; r < size() && 2 * length(used) <= size(); ++r)
    if ((block.row(r).head(count).array() != 0).any()) used.push_back(r);
  if (2 * length(used) <= size()) return add_rows(block(used, Eigen::seqN(0, count)), used, clock);

  const int threads = threads_for(1.0 * size() * size() * count, clock.threads);
  parallel_for(length(symbolic_.supernodes), threads, [&](std::int64_t t, int worker) {
    const Supernode& node = symbolic_.supernodes[t];
    const double* rows = block.data() + node.first;
    blas_.gemm('N', 'T', node.height, node.width, count, 1, rows, size(), rows, size(), 1, &ldl.values[node.values],
               node.height);
    if (worker == 0) clock.tick(1.0 * node.height * node.width * count);
  });
}

// For long columns that share their rows, such as those of one variable of a model among many others.
void FullLdl::add_rows(const Eigen::MatrixXd& packed, const std::vector<int>& rows, Clock& clock) {
  const int k = length(rows), count = static_cast<int>(packed.cols());
  if (k == 0) return;
  Eigen::MatrixXd product(k, k);
  blas_.gemm('N', 'T', k, k, count, 1, packed.data(), k, packed.data(), k, 0, product.data(), k);
  for (int c = 0; c < k; ++c) {
    double* out = column(rows[c]);
    for (int r = c; r < k; ++r) out[rows[r]] += product(r, c);
  }
  clock.tick(1.0 * k * k * count);
}

}  // namespace ssnproj
