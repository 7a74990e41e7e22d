# The same synthetic day as cigre_mv without the relief service, so the DSO has to curtail.
version: 1
extends: cigre_mv

dso: curtail_only           # with the margin and the prices of cigre_mv
