#include "linear/ldl.hpp"

namespace ssnproj {
namespace {

constexpr int kStrip = 16;         // Columns of a panel that are factored without BLAS.
constexpr int kSmallUpdate = 600;  // Multiplications below which a call to BLAS costs more than it saves.

}  // namespace

Ldl::Ldl(const Symbolic& symbolic, int positive, const Blas& blas)
    : symbolic_(symbolic),
      positive_(positive),
      blas_(blas),
      values_(symbolic.storage),
      pivot_(symbolic.order.size()),
      inverse_pivot_(symbolic.order.size()),
      slot_(symbolic.order.size()),
      waiting_(symbolic.supernodes.size()),
      next_waiting_(symbolic.supernodes.size()),
      progress_(symbolic.supernodes.size()) {
  Eigen::Index width = 0, height = 0;
  for (const Supernode& node : symbolic.supernodes) {
    width = std::max<Eigen::Index>(width, node.width);
    height = std::max<Eigen::Index>(height, node.height);
  }
  scaled_.resize(width * width);
  product_.resize(width * height);
}

void Ldl::enqueue(int t, int row) {
  const Supernode& node = symbolic_.supernodes[t];
  if (row == node.height) return;
  progress_[t] = row;
  next_waiting_[t] = std::exchange(waiting_[symbolic_.supernode_of[symbolic_.rows[node.rows + row]]], t);
}

void Ldl::eliminate(int t, Clock& clock) {
  const Supernode& node = symbolic_.supernodes[t];
  for (int u = waiting_[t]; u >= 0;) {
    const Supernode& source = symbolic_.supernodes[u];
    const int* rows = &symbolic_.rows[source.rows];
    int bottom = progress_[u];
    while (bottom < source.height && rows[bottom] < node.first + node.width) ++bottom;
    update(node, source, progress_[u], bottom);
    clock.tick(1.0 * source.width * source.height * (bottom - progress_[u]));
    enqueue(std::exchange(u, next_waiting_[u]), bottom);
  }
  factor_panel(node);
  enqueue(t, node.width);
}

// Subtracts L D L' for the source's rows from `top` on, of which those before `bottom` are the target's
// columns.
void Ldl::update(const Supernode& target, const Supernode& source, int top, int bottom) {
  const int* rows = &symbolic_.rows[source.rows + top];
  const int height = source.height - top, width = bottom - top;
  const double *l = &values_[source.values + top], *d = &pivot_[source.first];
  const std::size_t stride = source.height;
  const auto target_column = [&](int c) {
    return &values_[target.values + std::size_t(rows[c] - target.first) * target.height];
  };

  if (source.width == 1 || std::int64_t(height) * width * source.width < kSmallUpdate) {
    for (int c = 0; c < width; ++c) {
      double* column = target_column(c);
      for (int k = 0; k < source.width; ++k) {
        const double *from = l + k * stride, factor = from[c] * d[k];
        if (factor == 0) continue;
        for (int r = c; r < height; ++r) column[slot_[rows[r]]] -= factor * from[r];
      }
    }
    return;
  }
  for (int k = 0; k < source.width; ++k)
    for (int c = 0; c < width; ++c) scaled_[c + k * width] = l[c + k * stride] * d[k];
  if (slot_[rows[height - 1]] - slot_[rows[0]] == height - 1) {  // The rows are consecutive in the target too.
    return blas_.gemm('N', 'T', height, width, source.width, -1, l, source.height, scaled_.data(), width, 1,
                      target_column(0) + slot_[rows[0]], target.height);
  }
  blas_.gemm('N', 'T', height, width, source.width, 1, l, source.height, scaled_.data(), width, 0, product_.data(),
             height);
  for (int c = 0; c < width; ++c) {
    double *column = target_column(c), *from = &product_[std::size_t(c) * height];
    for (int r = c; r < height; ++r) column[slot_[rows[r]]] -= from[r];
  }
}

void Ldl::factor_panel(const Supernode& node) {
  const std::size_t stride = node.height;
  double *panel = &values_[node.values], *d = &pivot_[node.first];
  for (int strip = 0; strip < node.width; strip += kStrip) {
    const int end = std::min(strip + kStrip, node.width), width = end - strip;
    if (strip > 0) {
      for (int k = 0; k < strip; ++k)
        for (int c = 0; c < width; ++c) scaled_[c + k * width] = panel[strip + c + k * stride] * d[k];
      blas_.gemm('N', 'T', node.height - strip, width, strip, -1, panel + strip, node.height, scaled_.data(), width, 1,
                 panel + strip + strip * stride, node.height);
    }
    for (int c = strip; c < end; ++c) {
      double* column = panel + c * stride;
      for (int k = strip; k < c; ++k)
        axpy(node.height - c, -panel[c + k * stride] * d[k], panel + c + k * stride, column + c);
      if (symbolic_.order[node.first + c] >= positive_) {
        d[c] = -std::max(std::abs(column[c]), 1.0);
      } else if (column[c] > d[c]) {
        d[c] = column[c];
      } else {
        d[c] = 0;
        zero_pivots.push_back(node.first + c);
      }
      const double inverse = inverse_pivot_[node.first + c] = d[c] == 0 ? 0 : 1 / d[c];
      for (int r = c + 1; r < node.height; ++r) column[r] *= inverse;
    }
  }
}

void Ldl::solve(double* x) const {
  constexpr int kGather = 4;  // From this width on, it pays to work on a contiguous copy.
  std::vector<double> local;
  const auto gather = [&](const Supernode& node, const int* rows) {
    local.resize(node.height);
    for (int r = 0; r < node.height; ++r) local[r] = x[rows[r]];
  };
  for (const Supernode& node : symbolic_.supernodes) {
    const int* rows = &symbolic_.rows[node.rows];
    const double* column = &values_[node.values];
    if (node.width < kGather) {
      for (int c = 0; c < node.width; ++c, column += node.height) {
        const double value = x[node.first + c];
        for (int r = c + 1; r < node.height; ++r) x[rows[r]] -= column[r] * value;
      }
      continue;
    }
    gather(node, rows);
    for (int c = 0; c < node.width; ++c, column += node.height)
      axpy(node.height - c - 1, -local[c], column + c + 1, local.data() + c + 1);
    for (int r = 0; r < node.height; ++r) x[rows[r]] = local[r];
  }
  for (int k = 0; k < length(inverse_pivot_); ++k) x[k] *= inverse_pivot_[k];
  for (auto node = symbolic_.supernodes.rbegin(); node != symbolic_.supernodes.rend(); ++node) {
    const int* rows = &symbolic_.rows[node->rows];
    if (node->width >= kGather) gather(*node, rows);
    for (int c = node->width - 1; c >= 0; --c) {
      const double* column = &values_[node->values + std::size_t(c) * node->height];
      double value = x[node->first + c];
      if (node->width < kGather) {
        for (int r = c + 1; r < node->height; ++r) value -= column[r] * x[rows[r]];
      } else {
        local[c] = value -= dot(node->height - c - 1, column + c + 1, local.data() + c + 1);
      }
      x[node->first + c] = value;
    }
  }
}

double Ldl::null_vector(int k, double* x) const {
  double work = 1;
  x[k] = 1;
  for (int j = k - 1; j >= symbolic_.first_descendant[k]; --j) {
    const Supernode& node = symbolic_.supernodes[symbolic_.supernode_of[j]];
    const int* rows = &symbolic_.rows[node.rows];
    const double* column = &values_[node.values + std::size_t(j - node.first) * node.height];
    double value = 0;
    for (int r = j - node.first + 1; r < node.height && rows[r] <= k; ++r) value -= column[r] * x[rows[r]];
    x[j] = value;
    work += symbolic_.count[j];
  }
  return work;
}

}  // namespace ssnproj
