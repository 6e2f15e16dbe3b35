// Finds rows and columns that are multiples of each other, in what is left of a model.
//
// A fingerprint only proposes a pair, and its entries decide. These are the only searches that pass over the whole
// matrix, so their answers are kept for as long as the matrix and the question stay the same.
#pragma once

#include <cstring>

#include "presolve/model.hpp"

namespace ssnproj::presolve {

struct Twins {
  int first, second;  // first < second.
  int besides;        // A column that takes no part in the comparison, or -1.
  double ratio;       // The second is this times the first, or 0 if it is no multiple.
};

class Parallels {
 public:
  void start(const MatrixPtr& a) {
    if (a != matrix_) answers_.clear();
    matrix_ = a;
    asked_ = 0;
  }

  // The same pairs, with their ratios. No row may be the second of two.
  const std::vector<Twins>& compare_rows(const Model& model, std::vector<Twins> pairs) {
    std::vector<int> question;
    for (const Twins& pair : pairs) question.insert(question.end(), {pair.first, pair.second, pair.besides});
    return recall(0, question, model.has_column, [&] { return with_ratios(model, std::move(pairs)); });
  }

  // Each of these rows that is plus or minus an earlier one, with the earliest.
  const std::vector<Twins>& equal_rows(const Model& model, const std::vector<int>& rows) {
    return recall(1, rows, model.has_column, [&] {
      const Matrix& a = *model.A;
      std::vector<Print> all(model.m), prints;
      for (int j = 0; j < model.n; ++j) {
        if (!model.has_column[j]) continue;
        const Print weight = weight_of(j);
        for (int p = a.start[j], end = a.start[j + 1]; p < end; ++p) all[a.index[p]] += weight * print_of(a.value[p]);
      }
      prints.reserve(rows.size());
      for (const int i : rows) prints.push_back(all[i]);
      return with_ratios(model, matches(rows, prints));
    });
  }

  // Likewise for columns, where the ratio is -1 or else 0.
  const std::vector<Twins>& opposite_columns(const Model& model, const std::vector<int>& columns) {
    return recall(2, columns, model.has_row, [&] {
      const Matrix& a = *model.A;
      std::vector<Print> weights(model.m), prints(columns.size());
      for (int i = 0; i < model.m; ++i) weights[i] = model.has_row[i] ? weight_of(i) : 0;
      for (int k = 0; k < length(columns); ++k)
        for (int p = a.start[columns[k]], end = a.start[columns[k] + 1]; p < end; ++p)
          prints[k] += weights[a.index[p]] * print_of(a.value[p]);
      std::vector<Twins> pairs = matches(columns, prints);
      for (Twins& pair : pairs) pair.ratio = are_opposite(model, pair.first, pair.second) ? -1 : 0;
      return pairs;
    });
  }

 private:
  using Print = std::uint64_t;  // Sums of integers lose no small entry beside a large one.

  struct Answer {
    int search = -1;
    std::vector<int> question;
    Mask left;
    std::vector<Twins> twins;
  };

  template <class Search>
  const std::vector<Twins>& recall(int kind, const std::vector<int>& question, const Mask& left, Search search) {
    if (asked_ == answers_.size()) answers_.emplace_back();
    Answer& answer = answers_[asked_++];
    if (answer.search != kind || answer.question != question || answer.left != left)
      answer = {kind, question, left, search()};
    return answer.twins;
  }

  // The finaliser of SplitMix64, made odd.
  static Print weight_of(Print bits) {
    bits += 0x9e3779b97f4a7c15ULL;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
    return (bits ^ (bits >> 31)) | 1;
  }

  // It changes sign with its argument.
  static Print print_of(double a) {
    Print bits;
    std::memcpy(&bits, &a, sizeof bits);
    const Print sign = 0 - (bits >> 63), size = bits << 1;
    return (size ^ (size >> 53) ^ sign) - sign;
  }

  static std::vector<Twins> matches(const std::vector<int>& names, std::vector<Print>& prints) {
    int bits = 1;
    while ((std::size_t{1} << bits) < 2 * names.size()) ++bits;
    std::vector<int> table(std::size_t{1} << bits, -1);
    std::vector<Twins> pairs;
    for (int k = 0; k < length(names); ++k) {
      const Print print = prints[k] = std::min(prints[k], 0 - prints[k]);
      if (print == 0) continue;
      std::size_t slot = print * 0x9e3779b97f4a7c15ULL >> (64 - bits);
      while (table[slot] >= 0 && prints[table[slot]] != print) slot = (slot + 1) & (table.size() - 1);
      if (table[slot] < 0) {
        table[slot] = k;
      } else {
        pairs.push_back({names[table[slot]], names[k], -1, 0});
      }
    }
    return pairs;
  }

  // One pass down the columns, in each of which the first of two rows is met before the second.
  static std::vector<Twins> with_ratios(const Model& model, std::vector<Twins> pairs) {
    if (pairs.empty()) return pairs;
    struct Seen {
      double a = 0;
      int column = -1, pair = -1;
    };
    constexpr double kUnlike = std::numeric_limits<double>::quiet_NaN();
    std::vector<Seen> seen(model.m);
    for (int k = 0; k < length(pairs); ++k)
      if (model.count[pairs[k].first] == model.count[pairs[k].second]) seen[pairs[k].second].pair = k;
    const Matrix& matrix = *model.A;
    for (int j = 0; j < model.n; ++j) {
      if (!model.has_column[j]) continue;
      for (int p = matrix.start[j], end = matrix.start[j + 1]; p < end; ++p) {
        Seen& here = seen[matrix.index[p]];
        const double a = here.a = matrix.value[p];
        here.column = j;
        if (here.pair < 0) continue;
        Twins& pair = pairs[here.pair];
        const Seen& other = seen[pair.first];
        if (other.column == j && (a == pair.ratio * other.a || j == pair.besides)) continue;
        if (other.column == j && pair.ratio == 0) pair.ratio = a / other.a;
        if (other.column != j || !(std::abs(a - pair.ratio * other.a) <= kRounded * std::abs(a))) pair.ratio = kUnlike;
      }
    }
    for (Twins& pair : pairs)
      if (std::isnan(pair.ratio)) pair.ratio = 0;
    return pairs;
  }

  static bool are_opposite(const Model& model, int j, int k) {
    const Matrix& a = *model.A;
    int p = a.start[k];
    const auto has_next = [&] {
      while (p < a.start[k + 1] && !model.has_row[a.index[p]]) ++p;
      return p < a.start[k + 1];
    };
    const auto is_next = [&](int i, double entry) { return has_next() && a.index[p] == i && a.value[p++] == -entry; };
    return model.all_entries(j, is_next) && !has_next();
  }

  MatrixPtr matrix_;
  std::vector<Answer> answers_;
  std::size_t asked_ = 0;
};

}  // namespace ssnproj::presolve
