"""Times SciPy's maximum-likelihood stable fit of the numbers on standard input."""
import signal
import sys
import time

from scipy.stats import levy_stable

PATIENCE: int = 120  # seconds


def give_up(*_: object) -> None:
    print(PATIENCE)
    sys.exit()


values: list[float] = [float(word) for word in sys.stdin.read().split()]
levy_stable.parameterization = "S0"
signal.signal(signal.SIGALRM, give_up)
signal.alarm(PATIENCE)
start: float = time.perf_counter()
alpha: float = levy_stable.fit(values)[0]
print(time.perf_counter() - start, alpha)
