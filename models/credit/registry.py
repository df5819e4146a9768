"""The credit models, under their names in the configuration."""

from scenarium.models.credit.cirpp import CirppCredit
from scenarium.models.credit.migration import Migration
from scenarium.models.credit.model import CreditModel

CREDIT_MODELS: dict[str, type[CreditModel]] = {"migration": Migration, "cirpp": CirppCredit}
