#include "algorithms/semismooth/pricing.hpp"
#include "bindings.hpp"

namespace ssnproj {

void bind_pricing(nb::module_& m) {
  nb::class_<Priced>(m, "Priced").def_ro("columns", &Priced::columns).def_ro("violated", &Priced::violated);
  m.def("price_columns", &price_columns, Unlocked());
}

}  // namespace ssnproj
