"""Models of different structure, as bare equations, with results worked out by hand.

`r0` and the points are in model text. A point lists only the states that have a short formula;
`endemic_count` is how many feasible endemic equilibria exist at the values.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Known:
    equations: str
    values: str
    r0: str
    infected: str
    disease_free: dict = field(default_factory=dict)
    endemic: dict = field(default_factory=dict)
    endemic_count: int = 1

    @property
    def text(self):
        return f"{self.equations}\n{self.values}"


LITERATURE = {
    "Kermack-McKendrick": Known(
        "S' = -b S I; I' = b S I - g I; R' = g I",
        "b = 0.002, g = 0.5, S(0) = 760, I(0) = 3",
        "763 b/g", "I", {"S": "763", "R": "0"}, endemic_count=0,
    ),
    "SIR without the recovered": Known(
        "x' = -b x y/n; y' = b x y/n - g y",
        "b = 0.3, g = 0.1, n = 1000, x(0) = 990, y(0) = 10",
        "1000 b/(g n)", "y", {"x": "1000"}, endemic_count=0,
    ),
    "SIS in one equation": Known(
        "I' = b I (N - I)/N - g I", "b = 0.5, g = 0.2, N = 100",
        "b/g", "I", {}, {"I": "N (1 - g/b)"},
    ),
    "SIR with a constant population": Known(
        "S' = m N - b S I/N - m S; I' = b S I/N - (g + m) I; R' = g I - m R; N = S + I + R",
        "m = 0.02, b = 0.6, g = 0.1, S(0) = 95, I(0) = 5",
        "b/(g + m)", "I", {"S": "100"}, {"S": "100 (g + m)/b", "I": "100 m (1/(g + m) - 1/b)"},
    ),
    "SIR with deaths from the disease": Known(
        "S' = L - b S I/N - m S; I' = b S I/N - (g + m + a) I; R' = g I - m R; N = S + I + R",
        "L = 5, m = 0.02, b = 0.6, g = 0.1, a = 0.05",
        "b/(g + m + a)", "I", {"S": "L/m"}, {"I": "L (b - g - m - a)/((b - a) (g + m + a))"},
    ),
    "SEIRS": Known(
        "S' = m - b S I + w R - m S; E' = b S I - (s + m) E; I' = s E - (g + m) I\n"
        "R' = g I - (w + m) R",
        "m = 0.01, b = 0.9, w = 0.05, s = 0.3, g = 0.2",
        "b s/((s + m) (g + m))", "E I", {"S": "1"}, {"S": "(s + m) (g + m)/(b s)"},
    ),
    "SEIR with the susceptibles implied": Known(
        "E' = b I S - (s + m) E; I' = s E - (g + m) I; R' = g I - m R; S = 1 - E - I - R",
        "m = 0.01, b = 0.9, s = 0.3, g = 0.2",
        "b s/((s + m) (g + m))", "E I", {"R": "0"}, {"I": "m s/((s + m) (g + m)) - m/b"},
    ),
    "MSEIR, with maternal antibodies": Known(
        "M' = m (1 - S) - (d + m) M; S' = m S + d M - b S I - m S; E' = b S I - (e + m) E\n"
        "I' = e E - (g + m) I; R' = g I - m R",
        "m = 0.01, d = 0.2, b = 1.5, e = 0.3, g = 0.2",
        "b e/((e + m) (g + m))", "E I", {"S": "1", "M": "0"}, {"S": "(e + m) (g + m)/(b e)"},
    ),
    "SIQR, with quarantine-adjusted incidence": Known(
        "S' = A - b S I/(S + I + R) - d S; I' = b S I/(S + I + R) - (g + q + d) I\n"
        "Q' = q I - (e + d) Q; R' = g I + e Q - d R",
        "A = 1, b = 2, d = 0.02, g = 0.3, q = 0.2, e = 0.1",
        "b/(g + q + d)", "I", {"S": "A/d", "Q": "0"},
    ),
    "symptomatic and asymptomatic": Known(
        "S' = L - b S (I + h A) - m S; E' = b S (I + h A) - (k + m) E\n"
        "I' = p k E - (g + m) I; A' = (1 - p) k E - (r + m) A; R' = g I + r A - m R",
        "L = 1, m = 0.01, b = 0.008, h = 0.5, k = 0.2, p = 0.6, g = 0.1, r = 0.15",
        "b L k (p/(g + m) + h (1 - p)/(r + m))/(m (k + m))", "E I A", {"S": "L/m"},
        {"S": "(k + m)/(b k (p/(g + m) + h (1 - p)/(r + m)))"},
    ),
    "staged progression": Known(
        "S' = L - (b1 I1 + b2 I2 + b3 I3) S/N - m S\n"
        "I1' = (b1 I1 + b2 I2 + b3 I3) S/N - (v1 + m) I1\n"
        "I2' = v1 I1 - (v2 + m) I2; I3' = v2 I2 - (v3 + m) I3; N = S + I1 + I2 + I3",
        "L = 10, m = 0.02, b1 = 2, b2 = 0.1, b3 = 0.7, v1 = 4, v2 = 0.12, v3 = 0.5",
        "(b1 + v1 (b2 + v2 b3/(v3 + m))/(v2 + m))/(v1 + m)", "I1 I2 I3", {"S": "L/m"},
    ),
    "tuberculosis, fast and slow": Known(
        "X' = P - b X T - m X; L' = (1 - p) b X T - (v + m) L; T' = p b X T + v L - (m + a) T",
        "P = 4, m = 0.02, b = 0.01, p = 0.05, v = 0.003, a = 0.14",
        "b P (p + (1 - p) v/(v + m))/(m (m + a))", "L T", {"X": "P/m"},
        {"X": "(m + a)/(b (p + (1 - p) v/(v + m)))"},
    ),
    "tuberculosis with treatment failure": Known(
        "S' = L - d S - b1 S I/N; E' = b1 S I/N + b2 T I/N - (d + v + r1) E + p r2 I\n"
        "I' = v E - (d + r2) I; T' = r1 E + (1 - p) r2 I - d T - b2 T I/N; N = S + E + I + T",
        "L = 10, d = 0.02, b1 = 5, b2 = 2, v = 0.3, r1 = 0.2, r2 = 1, p = 0.3",
        "b1 v/((d + v + r1) (d + r2) - v p r2)", "E I", {"S": "L/d", "T": "0"},
    ),
    "exogenous reinfection": Known(
        "S' = L - b S I/N - m S; E' = b S I/N - p b E I/N - (m + k) E + s b T I/N\n"
        "I' = p b E I/N + k E - (m + r) I; T' = r I - s b T I/N - m T; N = S + E + I + T",
        "L = 417, m = 0.016, b = 8.3, p = 0.5, k = 0.005, r = 2, s = 0.9",
        "b k/((m + k) (m + r))", "E I", {"S": "L/m"}, endemic_count=2,
    ),
    "relapse": Known(
        "S' = m - b S I - m S; I' = b S I - (k + m) I + g R; R' = k I - (g + m) R",
        "m = 0.02, b = 0.4, k = 0.5, g = 0.03",
        "b (g + m)/(m (k + g + m))", "I R", {"S": "1"}, {"S": "m (k + g + m)/(b (g + m))"},
    ),
    "vaccination at birth": Known(
        "S' = (1 - p) m - b S I - m S; I' = b S I - (g + m) I; R' = p m + g I - m R",
        "p = 0.4, m = 0.02, b = 0.9, g = 0.2",
        "(1 - p) b/(g + m)", "I", {"S": "1 - p", "R": "p"}, {"I": "m ((1 - p)/(g + m) - 1/b)"},
    ),
    "SVIR, with a leaky vaccine": Known(
        "S' = m - m S - b S I - a S; V' = a S - c V I - h V - m V\n"
        "I' = b S I + c V I - g I - m I; R' = h V + g I - m R",
        "m = 0.1, b = 4, a = 0.3, c = 1, h = 0.2, g = 0.5",
        "m (b + c a/(m + h))/((m + a) (m + g))", "I",
        {"S": "m/(m + a)", "V": "a m/((m + a) (m + h))"},
    ),
    "vertical transmission": Known(
        "S' = m - b S I - p m I - m S; I' = b S I + p m I - (g + m) I; R' = g I - m R",
        "m = 0.1, b = 1, p = 0.3, g = 0.2",
        "(b + p m)/(g + m)", "I", {"S": "1"}, {"S": "(g + m - p m)/b"},
    ),
    "vector and host": Known(
        "Sh' = Lh - bh Sh Iv - mh Sh; Ih' = bh Sh Iv - (g + mh) Ih; Rh' = g Ih - mh Rh\n"
        "Sv' = Lv - bv Sv Ih - mv Sv; Iv' = bv Sv Ih - mv Iv",
        "Lh = 1, Lv = 50, mh = 0.01, mv = 0.1, bh = 0.002, bv = 0.001, g = 0.1",
        "sqrt(bh bv Lh Lv/(mh mv^2 (g + mh)))", "Ih Iv", {"Sh": "Lh/mh", "Sv": "Lv/mv"},
        {"Ih": "(bh bv Lh Lv - mh mv^2 (g + mh))/(bv (g + mh) (bh Lv + mh mv))"},
    ),
    "dengue with latency in both": Known(
        "S' = m H - a b S Z/H - m S; E' = a b S Z/H - (v + m) E; I' = v E - (g + m) I\n"
        "R' = g I - m R; X' = A - a c X I/H - u X; Y' = a c X I/H - (w + u) Y; Z' = w Y - u Z",
        "m = 0.001, H = 1000, a = 0.5, b = 0.7, c = 0.7, v = 0.2, g = 0.15\n"
        "A = 200, u = 0.1, w = 0.1",
        "sqrt(a^2 b c A v w/(H u^2 (w + u) (v + m) (g + m)))", "E I Y Z", {"S": "H", "X": "A/u"},
    ),
    "Zika, by mosquito and by sex": Known(
        "S' = m - (a Y + s I) S - m S; I' = (a Y + s I) S - (g + m) I; Y' = c I (1 - Y) - u Y",
        "m = 0.01, a = 0.4, s = 0.05, g = 0.2, c = 0.3, u = 0.1",
        "(s/(g + m) + sqrt((s/(g + m))^2 + 4 a c/(u (g + m))))/2", "I Y", {"S": "1"},
    ),
    "one vector and two hosts": Known(
        "x' = a1 z (1 - x) - r1 x; y' = a2 z (1 - y) - r2 y; z' = (c1 x + c2 y) (1 - z) - g z",
        "a1 = 0.3, a2 = 0.1, r1 = 0.05, r2 = 0.2, c1 = 0.1, c2 = 0.3, g = 0.1",
        "sqrt(a1 c1/(r1 g) + a2 c2/(r2 g))", "x y z",
    ),
    "gonorrhoea in two sexes": Known(
        "Sf' = -bf Sf Im + gf If; If' = bf Sf Im - gf If; Sm' = -bm Sm If + gm Im\n"
        "Im' = bm Sm If - gm Im",
        "bf = 0.002, bm = 0.001, gf = 0.2, gm = 0.5, Sf(0) = 499, If(0) = 1, Sm(0) = 400",
        "sqrt(500*400 bf bm/(gf gm))", "If Im", {"Sf": "500", "Sm": "400"},
        {"If": "(500*400 bf bm - gf gm)/(bm (gf + 400 bf))"},
    ),
    "two groups": Known(
        "S1' = m - (b11 I1 + b12 I2) S1 - m S1; I1' = (b11 I1 + b12 I2) S1 - (g + m) I1\n"
        "S2' = m - (b21 I1 + b22 I2) S2 - m S2; I2' = (b21 I1 + b22 I2) S2 - (g + m) I2",
        "m = 0.02, g = 0.3, b11 = 0.9, b12 = 0.1, b21 = 0.2, b22 = 0.25",
        "(b11 + b22 + sqrt((b11 - b22)^2 + 4 b12 b21))/(2 (g + m))", "I1 I2",
        {"S1": "1", "S2": "1"},
    ),
    "three groups in proportionate mixing": Known(
        "x' = a1 F (1 - x) - g x; y' = a2 F (1 - y) - g y; z' = a3 F (1 - z) - g z\n"
        "F = w1 x + w2 y + w3 z",
        "a1 = 0.2, a2 = 1, a3 = 5, w1 = 0.3, w2 = 0.3, w3 = 0.4, g = 1",
        "(a1 w1 + a2 w2 + a3 w3)/g", "x y z",
    ),
    "two like patches with travel": Known(
        "S1' = L - b S1 I1 - m S1 + d (S2 - S1); I1' = b S1 I1 - (g + m) I1 + d (I2 - I1)\n"
        "S2' = L - b S2 I2 - m S2 + d (S1 - S2); I2' = b S2 I2 - (g + m) I2 + d (I1 - I2)",
        "L = 1, b = 0.01, m = 0.02, d = 0.1, g = 0.2",
        "b L/(m (g + m))", "I1 I2", {"S1": "L/m", "S2": "L/m"}, {"S1": "(g + m)/b"},
    ),
    "cholera with a saturating dose": Known(
        "S' = n (H - S) - a S B/(K + B); I' = a S B/(K + B) - r I; B' = e I - c B",
        "n = 0.0001, H = 10000, a = 1, K = 1000000, r = 0.2, e = 10, c = 0.33",
        "a H e/(K r c)", "I B", {"S": "H"}, {"I": "n (a H e - K r c)/(e r (a + n))"},
    ),
    "Ebola with funerals": Known(
        "S' = -(bi I + bf D) S; E' = (bi I + bf D) S - s E; I' = s E - g I\n"
        "D' = f g I - k D; R' = (1 - f) g I; B' = k D",
        "bi = 0.15, bf = 0.4, s = 0.1, g = 0.125, f = 0.7, k = 0.5, S(0) = 0.999, I(0) = 0.001",
        "bi/g + f bf/k", "E I D", {"S": "1"}, endemic_count=0,
    ),
    "virus with cytotoxic cells": Known(
        "x' = L - d x - b x v; y' = b x v - a y - p y z; v' = k y - u v; z' = c y z - h z",
        "L = 10, d = 0.1, b = 0.01, a = 0.5, p = 1, k = 10, u = 3, c = 0.2, h = 0.1",
        "L b k/(d a u)", "y v", {"x": "L/d", "z": "0"}, endemic_count=2,
    ),
    "influenza in target cells": Known(
        "T' = -b T V; I' = b T V - d I; V' = p I - c V",
        "b = 0.000027, d = 4, p = 0.012, c = 3, T(0) = 400000000, V(0) = 0.093",
        "400000000 b p/(d c)", "I V", {"T": "400000000"}, endemic_count=0,
    ),
    "HIV with absorption of virus": Known(
        "T' = s - d T - k T V; J' = k T V - a J; V' = n a J - c V - k T V",
        "s = 10, d = 0.01, k = 0.00002, a = 0.3, n = 500, c = 2.4",
        "n k s/(c d + k s)", "J V", {"T": "s/d"}, {"T": "c/(k (n - 1))"},
    ),
    "Beddington-DeAngelis incidence": Known(
        "S' = A - d S - b S I/(1 + u S + w I); I' = b S I/(1 + u S + w I) - (d + g) I",
        "A = 2, d = 0.1, b = 0.2, u = 0.1, w = 0.3, g = 0.4",
        "b A/((d + u A) (d + g))", "I", {"S": "A/d"},
    ),
    "non-monotone incidence": Known(
        "S' = A - d S - k S I/(1 + a I^2) + w R; I' = k S I/(1 + a I^2) - (d + g) I\n"
        "R' = g I - (d + w) R",
        "A = 1, d = 0.2, k = 0.2, a = 4, w = 0.3, g = 0.15",
        "k A/(d (d + g))", "I", {"S": "A/d"},
    ),
    "media and exponential incidence": Known(
        "S' = A - b exp(-a I) S I - m S; I' = b exp(-a I) S I - (g + m) I",
        "A = 5, b = 0.004, a = 0.02, m = 0.02, g = 0.1",
        "b A/(m (g + m))", "I", {"S": "A/m"},
    ),
    "Poisson dose": Known(
        "S' = A - b S (1 - exp(-a I)) - m S; I' = b S (1 - exp(-a I)) - (g + m) I",
        "A = 5, b = 0.4, a = 0.01, m = 0.02, g = 0.1",
        "a b A/(m (g + m))", "I", {"S": "A/m"},
    ),
    "saturated treatment": Known(
        "S' = A - d S - b S I; I' = b S I - (d + g) I - r I/(1 + a I)\n"
        "R' = g I + r I/(1 + a I) - d R",
        "A = 16, d = 0.1, b = 0.01, g = 0.1, r = 2, a = 1",
        "b A/(d (d + g + r))", "I", {"S": "A/d"}, endemic_count=2,
    ),
    "treatment up to a capacity": Known(
        "S' = A - d S - b S I; I' = b S I - (d + g) I - min(r I, c)",
        "A = 10, d = 0.1, b = 0.01, g = 0.1, r = 0.3, c = 1",
        "b A/(d (d + g + r))", "I", {"S": "A/d"},
    ),
    "logistic hosts": Known(
        "S' = r S (1 - S/K) - b S I; I' = b S I - (m + a) I",
        "r = 0.5, K = 100, b = 0.01, m = 0.1, a = 0.2",
        "b K/(m + a)", "I", {"S": "K"}, {"S": "(m + a)/b", "I": "r (1 - (m + a)/(b K))/b"},
    ),
    "rabies in foxes": Known(
        "X' = r X - g X N - b X Y; I' = b X Y - (s + d + g N) I; Y' = s I - (a + d + g N) Y\n"
        "N = X + I + Y",
        "r = 0.5, g = 0.25, b = 80, s = 13, d = 0.5, a = 73",
        "b s r/(g (s + d + r) (a + d + r))", "I Y", {"X": "r/g"},
    ),
    "two strains with superinfection": Known(
        "S' = m - b1 S I - b2 S J - m S; I' = b1 S I + s b1 I J - (m + a1) I\n"
        "J' = b2 S J - s b1 I J - (m + a2) J",
        "m = 0.1, b1 = 1, b2 = 1.2, s = 0.5, a1 = 0.4, a2 = 0.1",
        "max(b1/(m + a1), b2/(m + a2))", "I J", {"S": "1"}, endemic_count=2,
    ),
    "a counter of cases": Known(
        "S' = L - b S I - m S; I' = b S I - (g + m) I; C' = b S I",
        "L = 1, b = 0.01, m = 0.02, g = 0.2",
        "b L/(m (g + m))", "I", {"S": "L/m"}, {"S": "(g + m)/b"},
    ),
    "infected prey and a predator": Known(
        "S' = A - b S I - d S; I' = b S I - c I - p I Y; Y' = e p I Y - f Y",
        "A = 2, b = 0.1, d = 0.1, c = 0.4, p = 0.2, e = 0.5, f = 0.1",
        "b A/(d c)", "I", {"S": "A/d", "Y": "0"}, endemic_count=2,
    ),
}  # fmt: skip
