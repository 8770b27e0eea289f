"""One made-up story in every format: account 5001 buys a lot of EURUSD, and its stop loss fills 20 points too low."""
# ruff: noqa: E501

import io
import zipfile
from datetime import UTC
from xml.sax.saxutils import escape

from brokerage.formats import logs
from brokerage.formats.reading import ReadOptions
from brokerage.formats.source import Source
from brokerage.market.errors import InputError
from brokerage.market.events import Event, UnreadLine


def read(content, name="20240305.log", **options):
    """The walked reading, with its items sorted into `events`, `unread` and `batches`."""
    source = Source.of_bytes(content.encode() if isinstance(content, str) else content, name)
    reader = next((reader for reader in logs.READERS if reader.recognises(source)), None)
    if reader is None:
        raise InputError("unknown format", file=name)
    reading = reader.read(source, ReadOptions(**{"platform_zone": UTC} | options))
    items = list(reading.items)
    reading.events = [item for item in items if isinstance(item, Event)]
    reading.unread = [item for item in items if isinstance(item, UnreadLine)]
    reading.batches = [item for item in items if not isinstance(item, Event | UnreadLine)]
    return reading


def told(reading, *names):
    """Each event as a line of its kind and the named values."""
    values = ([event.kind, *(getattr(event, name) for name in names)] for event in reading.events)
    return [" ".join(str(value) for value in row if value not in (None, "")) for row in values]


def page(rows):
    """Rows of cells parted by `|`. A first cell may be `ticket~title`."""

    def cell(text):
        shown, _, title = text.partition("~")
        if shown.startswith("hidden:"):
            return f'<td class="hidden" colspan="8">{shown[7:]}</td>'
        return f'<td title="{title}">{shown}</td>' if title else f"<td align=right>{shown}</td>"

    body = "\n".join(f"<tr>{''.join(map(cell, row.split('|')))}</tr>" for row in rows.strip().splitlines())
    return f"<html>\n<body><table>\n{body}\n</table></body></html>\n"


def workbook(rows):
    """As MT5 writes it, with its parts in UTF-16."""
    strings, sheet = [], ""
    for number, row in enumerate(rows.strip().splitlines(), 1):
        texts = [text for text in row.split("|") if not text.startswith("hidden:")]
        cells = ""
        for letter, text in zip("ABCDEFGHIJKLMNO", texts, strict=False):
            if text.replace(".", "", 1).lstrip("-").isdigit():
                cells += f'<c r="{letter}{number}"><v>{float(text):.17g}</v></c>'
            elif text:
                cells += f'<c r="{letter}{number}" t="s"><v>{len(strings)}</v></c>'
                strings.append(f"<si><t>{escape(text)}</t></si>")
        sheet += f'<row r="{number}">{cells}</row>'
    parts = {
        "xl/workbook.xml": "<workbook/>",
        "xl/sharedStrings.xml": f"<sst>{''.join(strings)}</sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{sheet}</sheetData></worksheet>",
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(zipfile.ZipInfo(name), f'<?xml version="1.0" encoding="UTF-16"?>{xml}'.encode("utf-16"))
    return data.getvalue()


def fix(messages):
    """Each line is a time of day, a sender and the body."""
    lines = []
    for number, message in enumerate(messages.strip().splitlines(), 1):
        time, sender, body = message.split(" ", 2)
        kind, _, rest = body.partition("|")
        target = "VENUE" if sender == "CLIENT" else "CLIENT"
        header = f"8=FIX.4.4|9=0|35={kind}|34={number}|49={sender}|56={target}|52=20240305-{time}"
        lines.append(f"20240305-{time} : {header}|{rest}|10=000|\n".replace("|", "\x01"))
    return "".join(lines)


PLAIN = """\
time,event,login,ticket,symbol,side,volume,price,stop_loss,reason
2024-03-05 10:00:30,open,5001,101,EURUSD,buy,1,1.10010,1.09950,
2024-03-05 10:10:00,close,5001,101,,,,1.09930,,stop_loss
"""

MT4_HEADING = """
Account: 5001|Name: BOB|Currency: USD|Leverage: 1:100|2024 March 5, 10:30
Ticket|Open Time|Type|Size|Item|Price|S / L|T / P|Close Time|Price|Commission|Taxes|Swap|Profit
"""
MT4_ROWS = f"""{MT4_HEADING}\
100~Deposit|2024.03.04 09:00:00|balance|Deposit|10 000.00
101~#77 robot[sl]|2024.03.05 10:00:30|buy|1.00|eurusd|1.10010|1.09950|0.00000|2024.03.05 10:10:00|1.09930|-6.00|-1.00|0.00|-80.00
Deposit/Withdrawal:|10 000.00|Credit Facility:|0.00|
Closed Trade P/L:|-87.00|Floating P/L:|0.00|Margin:|0.00
Balance:|9 913.00|Equity:|9 913.00|Free Margin:|9 913.00
"""

MT5_HEADING = """
Account:|5001 (USD, Made-Up, real, Hedge)
Date:|2024.03.05 10:30
Time|Position|Symbol|Type|Volume|Price|S / L|T / P|Time|Price|Commission|Swap|Profit
"""
MT5_DEALS_HEADING = "Time|Deal|Symbol|Type|Direction|Volume|Price|Order|Commission|Fee|Swap|Profit|Balance|Comment"
MT5_ROWS = f"""{MT5_HEADING}\
2024.03.05 10:00:30|101|EURUSD|buy|hidden:robot|1|1.10010|1.09950||2024.03.05 10:10:00|1.09930|-7.00|0.00|-80.00
Open Time|Order|Symbol|Type|Volume|Price|S / L|T / P|Time|State|Comment
2024.03.05 10:00:30|101|EURUSD|buy|1 / 1|market|1.09950||2024.03.05 10:00:30|filled|robot
2024.03.05 10:10:00|102|EURUSD|sell|1 / 1|1.09950|||2024.03.05 10:10:00|filled|[sl 1.09950]
{MT5_DEALS_HEADING}
2024.03.04 09:00:00|50||balance|||||0.00|0.00|0.00|10 000.00|10 000.00|Deposit
2024.03.05 10:00:30|51|EURUSD|buy|in|1|1.10010|101|-3.50|0.00|0.00|0.00|9 996.50|1111
2024.03.05 10:10:00|52|EURUSD|sell|out|1|1.09930|102|-3.00|-0.50|0.00|-80.00|9 913.00|[sl 1.09950]
Balance:|9 913.00||Free Margin:|9 913.00
Credit Facility:|0.00||Margin:|0.00
Floating P/L:|0.00||Margin Level:|0.00%
Equity:|9 913.00
"""

MT4_TRADES = """\
TICKET,LOGIN,SYMBOL,CMD,VOLUME,OPEN_TIME,OPEN_PRICE,SL,TP,CLOSE_TIME,EXPIRATION,COMMISSION,SWAPS,CLOSE_PRICE,PROFIT,TAXES,COMMENT
100,5001,,6,1,2024-03-04 09:00:00,0,0,0,2024-03-04 09:00:00,1970-01-01 00:00:00,0,0,0,10000,0,Deposit
101,5001,EURUSD,0,100,2024-03-05 10:00:30,1.1001,1.0995,0,2024-03-05 10:10:00,1970-01-01 00:00:00,-6,0,1.0992999999999999,-80,-1,[sl]
"""

MT5_DEALS = """\
Deal,Login,Order,Action,Entry,Reason,Time,TimeMsc,Symbol,Price,VolumeExt,Profit,Storage,Commission,PositionID,Comment,Volume
50,5001,0,2,0,0,2024-03-04 09:00:00,2024-03-04 09:00:00.000000,,0,0,10000,0,0,0,Deposit,0
51,5001,101,0,0,0,2024-03-05 10:00:30,2024-03-05 10:00:30.120000,EURUSD,1.1001,100000000,0,0,-3.5,101,,10000
52,5001,102,1,1,3,2024-03-05 10:10:00,2024-03-05 10:10:00.040000,EURUSD,1.0993,100000000,-80,0,-3.5,101,[sl 1.09950],10000
"""

MT5_ORDERS = """\
Order,Login,Symbol,State,TimeSetup,TimeExpiration,TimeDone,Type,PriceOrder,PriceTrigger,PositionID,Comment,VolumeInitial
101,5001,EURUSD,4,2024-03-05 10:00:05,1970-01-01 00:00:00,2024-03-05 10:00:30,2,1.1001,0,101,,10000
103,5001,EURUSD,6,2024-03-05 10:01:00,2024-03-05 10:20:00,2024-03-05 10:20:00,6,1.105,1.104,0,,500
"""

MT4_SERVER = """\
2\t10:00:01.000\t192.0.2.1\t'5001': login (1400, client)
1\t10:00:30.100\t192.0.2.1\t'5001': market buy 1.00 EURUSD sl: 1.09950 tp: 0.00000 (1.10000 / 1.10010)
1\t10:00:30.120\t192.0.2.1\t'5001': order #101, buy 1.00 EURUSD at 1.10010
1\t10:10:00.010\t\t'5001': activate stop loss #101 buy 1.00 EURUSD (sl: 1.09950)
1\t10:10:00.040\t\t'5001': close order #101 (buy 1.00 EURUSD at 1.10010) at 1.09930 completed
"""

MT5_SERVER = """\
AA\t0\t6\t10:00:30.100\t192.0.2.1\t'5001': market buy 1 EURUSD sl: 1.09950 (1.10000 / 1.10010)
AB\t0\t6\t10:00:30.120\t192.0.2.1\t'5001': deal performed [#51 buy 1 EURUSD at 1.10010]
AC\t0\t6\t10:00:30.120\t192.0.2.1\t'5001': order performed buy 1 at 1.10010 [#101 buy 1 EURUSD at market], time 9.10 ms
AD\t0\t6\t10:10:00.010\t\t'5001': activate stop loss #101 buy 1 EURUSD (sl: 1.09950)
AE\t0\t6\t10:10:00.040\t\t'5001': order performed sell 1 at 1.09930 [#102 sell 1 EURUSD at 1.09950], time 3.00 ms
AF\t0\t6\t10:10:00.040\t\t'5001': deal performed [#52 sell 1 EURUSD at 1.09930]
"""

MT4_TERMINAL = """\
0\t09:59:00.000\tWindows 11 x64, 8 cores, GMT+0
0\t10:00:30.100\t'5001': order buy market 1.00 EURUSD sl: 1.09950 tp: 0.00000
0\t10:00:30.120\t'5001': order was opened : #101 buy 1.00 EURUSD at 1.10010 sl: 1.09950 tp: 0.00000
0\t10:10:00.040\t'5001': order #101 buy 1.00 EURUSD at 1.10010 closed due stop-loss at price 1.09930
"""

MT5_TERMINAL = """\
AA\t0\t10:00:30.100\tTrades\t'5001': market buy 1 EURUSD sl: 1.09950
AB\t0\t10:00:30.110\tTrades\t'5001': accepted market buy 1 EURUSD sl: 1.09950
AC\t0\t10:00:30.120\tTrades\t'5001': deal #51 buy 1 EURUSD at 1.10010 done (based on order #101)
AD\t0\t10:00:30.130\tTrades\t'5001': order #101 buy 1 / 1 EURUSD at 1.10010 done in 30.000 ms
AE\t0\t10:10:00.040\tTrades\t'5001': deal #52 sell 1 EURUSD at 1.09930 done (based on order #102)
"""

# FIX has no stop loss on a position: the client protects it with a stop order, 102.
FIX = fix("""
10:00:00.000 VENUE W|55=EUR/USD|268=2|269=0|270=1.10000|271=500000|269=1|270=1.10010|271=500000
10:00:30.100 CLIENT D|1=5001|11=a|55=EUR/USD|54=1|38=100000|40=1
10:00:30.120 VENUE 8|1=5001|11=a|37=101|17=e1|150=F|39=2|55=EUR/USD|54=1|38=100000|32=100000|14=100000|31=1.10010
10:00:31.000 CLIENT D|1=5001|11=b|55=EUR/USD|54=2|38=100000|40=3|99=1.09950|59=1
10:00:31.020 VENUE 8|1=5001|11=b|37=102|17=e2|150=0|39=0|55=EUR/USD|54=2|38=100000|40=3|99=1.09950|59=1
10:10:00.040 VENUE 8|1=5001|11=b|37=102|17=e3|150=F|39=2|55=EUR/USD|54=2|38=100000|32=100000|14=100000|31=1.09930
""")

FILES = {
    "plain_log": PLAIN.encode(),
    "mt4_statement": page(MT4_ROWS).encode(),
    "mt5_report_html": page(MT5_ROWS).encode("utf-16"),
    "mt5_report_xlsx": workbook(MT5_ROWS),
    "mt4_trades": MT4_TRADES.encode(),
    "mt5_deals": MT5_DEALS.encode(),
    "mt5_orders_history": MT5_ORDERS.encode(),
    "mt4_server_journal": MT4_SERVER.encode(),
    "mt5_server_journal": MT5_SERVER.replace("\n", "\r\n").encode("utf-16"),
    "mt4_terminal_journal": MT4_TERMINAL.encode(),
    "mt5_terminal_journal": MT5_TERMINAL.replace("\n", "\r\n").encode("utf-16"),
    "fix_log": FIX.encode(),
}
