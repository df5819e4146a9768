# make.py defines each job, so that Windows has them too.
PYTHON ?= python3
JOBS := install demo test lint docs site bench constraints wheel

.PHONY: $(JOBS) check-wheel check-newest
# The jobs share one environment.
.NOTPARALLEL:

$(JOBS):
	@$(PYTHON) make.py $@

check-wheel check-newest:
	@$(PYTHON) -B -c "import make; make.provide_uv()"
	bash .ci/$@
