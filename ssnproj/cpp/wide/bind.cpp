#include "bindings.hpp"
#include "wide/pricing.hpp"

namespace ssnproj {

void bind_wide(nb::module_& m) {
  nb::class_<Priced>(m, "Priced").def_ro("columns", &Priced::columns).def_ro("violated", &Priced::violated);
  m.def("price_columns", &price_columns, Unlocked());
}

}  // namespace ssnproj
