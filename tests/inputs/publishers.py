"""A stand-in for publishers: a server on loopback, and made-up files for it to serve."""

import csv
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.helpers import market_sales, zipped

OLD = b"observation_date,CPIAUCSL\n2000-01-01,170\n2000-02-01,171\n"
NEW = OLD + b"2000-03-01,172\n"


class Publisher(ThreadingHTTPServer):
    """Gives each of `answers` in turn, and the last from then on."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Request)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answers, self.paths, self.statuses = [serve(OLD)], [], []


class Request(BaseHTTPRequestHandler):
    def do_GET(self):
        answers = self.server.answers
        self.server.paths.append(self.path)
        (answers.pop(0) if len(answers) > 1 else answers[0])(self)

    do_POST = do_GET

    def log_request(self, code, size=None):
        self.server.statuses.append(code)


def serve(body, status=200, length=None, headers=None):
    """`length` is what the answer claims: the true one by default, none if False."""

    def answer(request):
        tag = f'"{zlib.crc32(body)}"'
        unchanged = request.headers.get("If-None-Match") == tag
        request.send_response(304 if unchanged else status)
        for name, value in {"ETag": tag, **(headers or {})}.items():
            request.send_header(name, value)
        if length is not False:
            request.send_header("Content-Length", length or len(body))
        request.end_headers()
        request.wfile.write(b"" if unchanged else body)

    return answer


def king_county_zip():
    sales = market_sales(["a"])
    rows = sales.assign(
        ExciseTaxNbr=sales.index + 1,
        Major=(sales.property_id + 1).astype(str).str.zfill(6),
        Minor="0010",
        DocumentDate=sales.sale_date.dt.strftime("%m/15/%Y"),
        SalePrice=sales.price.astype(int),
        BuyerName="NOT TO BE READ",
        SaleInstrument=3,
        SaleReason=1,
        PropertyClass=8,
        SaleWarning=" ",
    ).drop(columns=sales.columns)
    return zipped({"EXTR_RPSale.csv": rows.to_csv(index=False, quoting=csv.QUOTE_ALL)})
