"""The works that explanations cite, each under the words by which it is cited."""

import re
from collections.abc import Iterable

# fmt: off
REFERENCES = {
    "Andrews (1991)": "Econometrica 59, 817-858",
    "Andrews and Monahan (1992)": "Econometrica 60, 953-966",
    "Arellano and Bond (1991)": "Review of Economic Studies 58, 277-297",
    "Asparouhov and Muthén (2010)": "Simple Second Order Chi-Square Correction, Mplus technical appendix",  # noqa: E501
    "Bell and McCaffrey (2002)": "Survey Methodology 28, 169-181",
    "Blundell and Bond (1998)": "Journal of Econometrics 87, 115-143",
    "Bollen and Stine (1992)": "Sociological Methods and Research 21, 205-229",
    "Cameron, Gelbach and Miller (2011)": "Journal of Business and Economic Statistics 29, 238-249",
    "Chen, Variyath and Abraham (2008)": "Journal of Computational and Graphical Statistics 17, 426-443",  # noqa: E501
    "Crudu (2010)": "Z-Estimators and Auxiliary Information under Weak Dependence, working paper",
    "Deville and Särndal (1992)": "Journal of the American Statistical Association 87, 376-382",
    "Durbin (1959)": "Biometrika 46, 306-316",
    "Efron (1981)": "Canadian Journal of Statistics 9, 139-158",
    "Galbraith and Zinde-Walsh (1994)": "Biometrika 81, 143-155",
    "Ghysels, Khalaf and Vodounou (1994)": "CIRANO Scientific Series 94s-11",
    "Gouriéroux, Monfort and Renault (1993)": "Journal of Applied Econometrics 8, S85-S118",
    "Hall and Sheather (1988)": "Journal of the Royal Statistical Society B 50, 381-391",
    "Hannan and Rissanen (1982)": "Biometrika 69, 81-94",
    "Hansen (1982)": "Econometrica 50, 1029-1054",
    "Hansen, Heaton and Yaron (1996)": "Journal of Business and Economic Statistics 14, 262-280",
    "Hwang and Sun (2017)": "Journal of Econometrics 198, 277-295",
    "Kitamura (1997)": "Annals of Statistics 25, 2084-2102",
    "Lazarus, Lewis, Stock and Watson (2018)": "Journal of Business and Economic Statistics 36, 541-559",  # noqa: E501
    "Newey and Smith (2004)": "Econometrica 72, 219-255",
    "Newey and West (1987)": "Econometrica 55, 703-708",
    "Newey and West (1994)": "Review of Economic Studies 61, 631-653",
    "Newey and Windmeijer (2009)": "Econometrica 77, 687-719",
    "Patton, Politis and White (2009)": "Econometric Reviews 28, 372-375",
    "Politis and White (2004)": "Econometric Reviews 23, 53-70",
    "Prokhorov (2010)": "Concordia University, Department of Economics Working Paper 10-001",
    "Qian and Schmidt (1999)": "Journal of Econometrics 91, 145-169",
    "Roodman (2009)": "Oxford Bulletin of Economics and Statistics 71, 135-158",
    "Sargan (1958)": "Econometrica 26, 393-415",
    "Satorra and Bentler (1994)": "in von Eye and Clogg (eds.), Latent Variables Analysis, 399-419",
    "White (1980)": "Econometrica 48, 817-838",
    "Windmeijer (2005)": "Journal of Econometrics 126, 25-51",
    "Yuan and Bentler (2000)": "Sociological Methodology 30, 165-200",
}
# fmt: on


def paragraph(sentences: Iterable[str]) -> str:
    """The sentences, followed by the source of each work that they cite."""
    text = " ".join(filter(None, sentences))
    cited = [work for work in REFERENCES if re.search(rf"(?<!and ){re.escape(work)}", text)]
    sources = " ".join(f"{work}, {REFERENCES[work]}." for work in cited)
    return f"{text} References: {sources}" if cited else text
