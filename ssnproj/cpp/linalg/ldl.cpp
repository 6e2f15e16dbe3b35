#include "linalg/ldl.hpp"

#include <numeric>

#include "base/panels.hpp"
#include "base/threads.hpp"

namespace ssnproj {
namespace {

constexpr int kStrip = 16;         // Columns of a panel that are factored without BLAS.
constexpr int kTasksEach = 16;     // Subtree tasks per thread, for load balance.
constexpr int kSmallUpdate = 600;  // Multiplications below which a call to BLAS costs more than it saves.

SSNPROJ_VECTORISED void subtract_product(int height, int count, const double* panel, std::size_t stride,
                                         const double* weights, double* out) {
  subtract_columns(height, count, panel, stride, weights, out);
}

// Divides a column by its pivot, and adds the magnitudes of its diagonal updates to `gross`.
SSNPROJ_VECTORISED void scale_column(int height, double inverse, double* column, double* gross) {
#pragma omp simd
  for (int r = 0; r < height; ++r) {
    const double l = column[r] * inverse;
    gross[r] += std::abs(l * column[r]);
    column[r] = l;
  }
}

SSNPROJ_VECTORISED void scale_pair(int height, Block inverse, double* left, double* right, double* gross) {
#pragma omp simd
  for (int r = 0; r < height; ++r) {
    const double a = inverse.first * left[r] + inverse.off_diagonal * right[r];
    const double b = inverse.off_diagonal * left[r] + inverse.second * right[r];
    gross[r] += std::abs(a * left[r]) + std::abs(b * right[r]);
    left[r] = a;
    right[r] = b;
  }
}

SSNPROJ_VECTORISED void factor_thin(const Symbolic& s, Pivots& pivots, double* values) {
  eliminate_thin(s, pivots, values);
}

// Solves L D L' x = b in place. Panels go four columns at a time: a small triangle, and then the rows below it.
SSNPROJ_VECTORISED void substitute(const Symbolic& s, const double* values, const double* inverse_pivot,
                                   const double* inverse_subdiagonal, double* local, double* x) {
  forward_thin(s, values, x);
  for (const Supernode& node : s.supernodes) {
    const int* rows = &s.rows[node.rows];
    const std::size_t stride = node.height;
    std::copy_n(x + node.first, node.width, local);
    std::fill(local + node.width, local + node.height + 1, 0.0);
    for (int first = 0; first < node.width; first += 4) {
      const int end = std::min(first + 4, node.width);
      const double* panel = values + node.values + first * stride;
      for (int c = first; c < end; ++c)
        for (int r = c + 1; r < end; ++r) local[r] -= panel[r + (c - first) * stride] * local[c];
      subtract_columns(node.height - end, end - first, panel + end, stride, local + first, local + end);
    }
    for (int c = 0, k = node.first; c < node.width; ++c, ++k)
      x[k] = local[c] * inverse_pivot[k] + local[c - 1] * inverse_subdiagonal[k] +
             local[c + 1] * inverse_subdiagonal[k + 1];
    for (int r = node.width; r < node.height; ++r) x[rows[r]] += local[r];
  }
  for (auto node = s.supernodes.rbegin(); node != s.supernodes.rend(); ++node) {
    const int* rows = &s.rows[node->rows];
    const std::size_t stride = node->height;
    for (int r = 0; r < node->height; ++r) local[r] = x[rows[r]];
    for (int first = (node->width - 1) / 4 * 4; first >= 0; first -= 4) {
      const int end = std::min(first + 4, node->width);
      const double* panel = values + node->values + first * stride;
      subtract_dots(node->height - end, end - first, panel + end, stride, local + end, local + first);
      for (int c = end - 1; c >= first; --c)
        for (int r = c + 1; r < end; ++r) local[c] -= panel[r + (c - first) * stride] * local[r];
    }
    std::copy_n(local, node->width, x + node->first);
  }
  backward_thin(s, values, x);
}

}  // namespace

Ldl::Ldl(const Symbolic& symbolic, const Blas& blas) : values(symbolic.storage), symbolic_(symbolic), blas_(blas) {
  const int n = length(symbolic.order);
  pivots.resize(n);
  if (symbolic.supernodes.empty()) return;
  Eigen::Index width = 0, height = 0;
  for (const Supernode& node : symbolic.supernodes) {
    width = std::max<Eigen::Index>(width, node.width);
    height = std::max<Eigen::Index>(height, node.height);
    gross_start_.push_back(gross_start_.back() + node.height);
  }
  gross_.resize(gross_start_.back());
  pivot_.resize(n);
  inverse_pivot_.resize(n);
  subdiagonal_.setZero(n + 1);
  inverse_subdiagonal_.setZero(n + 1);
  local_.setZero(height + 2);  // One entry of padding at each end.
  scratch_.push_back({Vector(width * width), Vector(width * height), std::vector<int>(n)});
  list_updates();
}

void Ldl::list_updates() {
  const std::vector<Supernode>& nodes = symbolic_.supernodes;
  const auto for_each_update = [&](auto visit) {
    for (int u = 0; u < length(nodes); ++u) {
      const int* rows = &symbolic_.rows[nodes[u].rows];
      for (int top = nodes[u].width, bottom; top < nodes[u].height; top = bottom) {
        const int t = symbolic_.supernode_of[rows[top]], end = nodes[t].first + nodes[t].width;
        for (bottom = top; bottom < nodes[u].height && rows[bottom] < end;) ++bottom;
        visit(t, Update{u, top, bottom});
      }
    }
  };
  for (const Supernode& node : nodes) flops_.push_back(1.0 * node.height * node.width * node.width);
  update_start_.assign(nodes.size() + 2, 0);
  for_each_update([&](int t, Update update) {
    ++update_start_[t + 2];
    const Supernode& source = nodes[update.source];
    flops_[t] += 2.0 * source.width * (source.height - update.top) * (update.bottom - update.top);
  });
  std::partial_sum(update_start_.begin(), update_start_.end(), update_start_.begin());
  updates_.resize(update_start_.back());
  for_each_update([&](int t, Update update) { updates_[update_start_[t + 1]++] = update; });
}

void Ldl::measure_diagonal() {
  for (int k = 0; k < length(pivots.gross); ++k) pivots.gross[k] = std::abs(values[symbolic_.diagonal(k)]);
}

void Ldl::factor(Clock& clock) {
  pivots.forget();
  factor_thin(symbolic_, pivots, values.data());
  clock.tick(1.0 * symbolic_.targets.size());
  const int threads = threads_for(std::accumulate(flops_.begin(), flops_.end(), 0.0), clock.threads);
  if (threads > 1) return factor_in_parallel(threads, clock);
  for (int t = 0; t < length(flops_); ++t) {
    const double share = flops_[t] / (update_start_[t + 1] - update_start_[t] + 1);
    eliminate(t, scratch_[0], [&](int) { clock.tick(share); });
    clock.tick(share);
  }
}

// Each small subtree is one task. The supernodes above them are one task each, in order, and wait for each update's
// source. A task waits only for earlier ones, which have already started, so there is no deadlock.
void Ldl::factor_in_parallel(int threads, Clock& clock) {
  const int count = length(flops_);
  std::vector<double> before(count + 1);
  std::partial_sum(flops_.begin(), flops_.end(), before.begin() + 1);
  const double most = before[count] / (kTasksEach * threads);
  std::vector<int> first(count);  // The first supernode of each subtree.
  std::vector<std::pair<int, int>> tasks, upper;
  for (int t = 0; t < count; ++t) {
    first[t] = t;
    for (int p = update_start_[t]; p < update_start_[t + 1]; ++p)
      first[t] = std::min(first[t], first[updates_[p].source]);
  }
  for (int t = count - 1; t >= 0; --t) {
    if (before[t + 1] - before[first[t]] > most) {
      upper.emplace_back(t, t + 1);
    } else {
      t = tasks.emplace_back(first[t], t + 1).first;
    }
  }
  tasks.insert(tasks.end(), upper.rbegin(), upper.rend());

  while (length(scratch_) < threads)
    scratch_.push_back({Vector(scratch_[0].scaled.size()), Vector(scratch_[0].product.size()), scratch_[0].slot});
  std::vector<std::atomic<bool>> is_done(count);
  parallel_for(length(tasks), threads, [&](std::int64_t task, int worker) {
    const auto [begin, end] = tasks[task];
    for (int t = begin; t < end; ++t) {
      eliminate(t, scratch_[worker], [&](int source) {
        while (!is_done[source]) std::this_thread::yield();
      });
      is_done[t] = true;
    }
    if (worker == 0) clock.tick(before[end] - before[begin]);
  });
}

template <class Wait>
void Ldl::eliminate(int t, Scratch& scratch, Wait wait_for) {
  const Supernode& node = symbolic_.supernodes[t];
  for (int r = 0; r < node.height; ++r) scratch.slot[symbolic_.rows[node.rows + r]] = r;
  for (int p = update_start_[t]; p < update_start_[t + 1]; ++p) {
    wait_for(updates_[p].source);
    apply(updates_[p], node, scratch);
  }
  factor_panel(t, scratch.scaled.data());
}

// Writes rows [top, top + rows) and columns [begin, end) of the supernode's L D to `scaled`.
void Ldl::scale_rows(const Supernode& node, int top, int rows, int begin, int end, int row_stride, int column_stride,
                     double* scaled) const {
  const double *d = &pivot_[node.first], *subdiagonal = &subdiagonal_[node.first];
  for (int k = begin; k < end; ++k) {
    const double* l = &values[node.values + top + std::size_t(k) * node.height];
    double* out = scaled + (k - begin) * column_stride;
    if (!symbolic_.opens_pair[node.first + k]) {
      for (int r = 0; r < rows; ++r) out[r * row_stride] = l[r] * d[k];
      continue;
    }
    const Block pivot{d[k], subdiagonal[k + 1], d[k + 1]};
    for (int r = 0; r < rows; ++r)
      std::tie(out[r * row_stride], out[r * row_stride + column_stride]) = pivot.times(l[r], l[r + node.height]);
    ++k;
  }
}

// Subtracts L D L' for the source's rows from `top` on.
void Ldl::apply(const Update& update, const Supernode& target, Scratch& scratch) {
  const Supernode& source = symbolic_.supernodes[update.source];
  const int *rows = &symbolic_.rows[source.rows + update.top], *slot = scratch.slot.data();
  const int height = source.height - update.top, width = update.bottom - update.top;
  const double* l = &values[source.values + update.top];
  double* scaled = scratch.scaled.data();
  const std::size_t stride = source.height;
  const auto target_column = [&](int c) {
    return &values[target.values + std::size_t(rows[c] - target.first) * target.height];
  };
  const bool is_consecutive = slot[rows[height - 1]] - slot[rows[0]] == height - 1;  // Contiguous in the target.

  for (int c = 0; c < width; ++c) pivots.gross[rows[c]] += gross_[gross_start_[update.source] + update.top + c];
  if (source.width == 1 && !is_consecutive) {
    for (int c = 0; c < width && pivot_[source.first] != 0; ++c) {
      double *column = target_column(c), factor = l[c] * pivot_[source.first];
      for (int r = c; r < height; ++r) column[slot[rows[r]]] -= factor * l[r];
    }
    return;
  }
  scale_rows(source, update.top, width, 0, source.width, source.width, 1, scaled);
  double* out = is_consecutive ? target_column(0) + slot[rows[0]] : scratch.product.data();
  const int out_stride = is_consecutive ? target.height : height;
  if (width == 1 || std::int64_t(height) * width * source.width < kSmallUpdate) {
    if (!is_consecutive) std::fill_n(out, height * width, 0.0);
    for (int c = 0; c < width; ++c)
      subtract_product(height - c, source.width, l + c, stride, scaled + c * source.width,
                       out + std::size_t(c) * out_stride + c);
  } else {
    blas_.gemm('N', 'N', height, width, source.width, -1, l, source.height, scaled, source.width, is_consecutive, out,
               out_stride);
  }
  for (int c = 0; c < width && !is_consecutive; ++c) {
    double *column = target_column(c), *from = out + std::size_t(c) * height;
    for (int r = c; r < height; ++r) column[slot[rows[r]]] += from[r];
  }
}

void Ldl::factor_panel(int t, double* scaled) {
  const Supernode& node = symbolic_.supernodes[t];
  const std::size_t stride = node.height;
  double *panel = &values[node.values], *d = &pivot_[node.first], *gross = &gross_[gross_start_[t]];
  std::fill_n(gross, node.height, 0.0);
  const char* opens_pair = &symbolic_.opens_pair[node.first];
  for (int strip = 0, end; strip < node.width; strip = end) {
    end = std::min(strip + kStrip, node.width);
    end += opens_pair[end - 1];
    const int width = end - strip;
    if (strip > 0) {
      scale_rows(node, strip, width, 0, strip, 1, width, scaled);
      blas_.gemm('N', 'T', node.height - strip, width, strip, -1, panel + strip, node.height, scaled, width, 1,
                 panel + strip + strip * stride, node.height);
    }
    for (int c = strip; c < end; ++c) {
      const int k = node.first + c;
      for (int own = c; own <= c + opens_pair[c]; ++own) {
        scale_rows(node, own, 1, strip, c, 1, 1, scaled);
        subtract_product(node.height - own, c - strip, panel + own + strip * stride, stride, scaled,
                         panel + own * stride + own);
        pivots.gross[node.first + own] += gross[own];
      }
      double *column = panel + c * stride, *next = column + stride;
      if (!opens_pair[c]) {
        const double inverse = inverse_pivot_[k] = pivots.invert(k, column[c]);
        d[c] = inverse == 0 ? 0 : 1 / inverse;
        scale_column(node.height - c - 1, inverse, column + c + 1, gross + c + 1);
        continue;
      }
      const Block inverse = pivots.invert(k, Block{column[c], std::exchange(column[c + 1], 0), next[c + 1]});
      const Block pivot = inverse.inverted();
      std::tie(inverse_pivot_[k], inverse_subdiagonal_[k + 1], inverse_pivot_[k + 1]) = inverse.entries();
      std::tie(d[c], subdiagonal_[k + 1], d[c + 1]) = pivot.entries();
      ++c;
      scale_pair(node.height - c - 1, inverse, column + c + 1, next + c + 1, gross + c + 1);
    }
  }
}

void Ldl::solve(double* x) const {
  substitute(symbolic_, values.data(), inverse_pivot_.data(), inverse_subdiagonal_.data(), local_.data() + 1, x);
}

double Ldl::null_vector(int k, double* x, std::vector<int>& subtree) const {
  const std::vector<int>& parent = symbolic_.parent;
  if (first_child_.empty()) {
    first_child_.assign(parent.size(), -1);
    next_sibling_.resize(parent.size());
    for (int j = 0; j < length(parent); ++j)
      if (parent[j] >= 0) next_sibling_[j] = std::exchange(first_child_[parent[j]], j);
  }
  double work = 1;
  x[k] = 1;
  subtree.assign(1, k);
  for (int visited = 0; visited < length(subtree); ++visited) {
    for (int j = first_child_[subtree[visited]]; j >= 0; j = next_sibling_[j]) {
      const Symbolic::Column column = symbolic_.below_diagonal(j);
      for (int r = 0; r < column.size && column.rows[r] <= k; ++r)
        x[j] -= values[column.values + r] * x[column.rows[r]];
      subtree.push_back(j);
      work += column.size + 1;
    }
  }
  return work;
}

}  // namespace ssnproj
