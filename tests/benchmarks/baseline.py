"""B: read the price CSV, pivot it and take one float dot product. No notices, no BMV, no storage."""

import sys

import numpy as np
import pandas as pd

closes = pd.read_csv(sys.argv[1]).pivot(index="date", columns="code", values="close").ffill()
values = closes.to_numpy() @ np.ones(closes.shape[1])
print(100 * values[-1] / values[0])
