"""One made-up trade in each layout: a lot of EURUSD bought at 1.10010, whose stop at 1.09950 filled at 1.09930."""

MATCH_TRADER = """\
ID,Symbol,Open Time,Volume,Side,Close Time,Open Price,Close Price,Stop Loss,Take Profit,Swap,Commission,Profit,Reason
W101,EURUSD,05/03/2024 10:00:30,1,BUY,05/03/2024 10:10:00,1.10010,1.09930,1.09950,0,0.00,0.00,-80.00,SL
Total,,,,,,,,,,0.00,0.00,-80.00,
"""
FTMO = """\
Ticket,Open,Type,Volume,Symbol,Price,SL,TP,Close,Price,Swap,Commissions,Profit,Pips,"Trade duration in seconds"
101,"2024-03-05 10:00:30",buy,1,EURUSD,1.10010000,1.0995,0,"2024-03-05 10:10:00",1.09930000,0,0,-80.00000000,-8,570
"""
CTRADER = """\
Deals
Symbol,Opening Direction,Closing Time (UTC+2),Entry price,Closing price,Closing quantity,Net USD,Balance USD
EURUSD,Buy,05 Mar 2024 12:10:00.450,1.10010,1.09930,1\xa0Lots,-80.00,1\xa0920.00
,,,,,,-80.00,

Transactions
ID,Time (UTC+2),Transaction type,Payment type,Gross USD,Note
TID1,04 Mar 2024 09:00:00.000,Deposit,Balance operations,2 000.00,First

Summary
Deposit,Withdrawal,Total net,Equity,Unr. P&L,Realised P&L,Margin,Free margin,Margin level
2 000.00,0,2 000.00,1 920.00,0,-80.00,0,1 920.00,—

Balance
1 920.00
"""
MYFXBOOK = """\
Tags,Ticket,Open Date,Close Date,Symbol,Action,Units/Lots,SL,TP,Open Price,Close Price,Commission,Swap,Pips,\
Profit,Gain,Comment
,101,03/05/2024 10:00,03/05/2024 10:10,EURUSD,Buy,1.00,1.09950,0,1.10010,1.09930,0,0,-8.0,-80.00,-4,[sl]
,100,03/04/2024 09:00,,,Deposit,0.010,0,0,0,0,0,0,0.0,2000.00,0,Deposit
"""
FX_BLUE = """\
sep=,
Type,Ticket,Symbol,Lots,Buy/sell,Open price,Close price,Open time,Close time,Open date,Close date,Profit,Swap,\
Commission,Net profit,T/P,S/L,Order comment,Account
Deposit,100,,0,,0,0,2024/03/04 09:00:00,2024/03/04 09:00:00,2024/03/04,2024/03/04,2000,0,0,2000,0,0,,5001
Closed position,101,EURUSD,1,Buy,1.1001,1.0993,2024/03/05 10:00:30,2024/03/05 10:10:00,2024/03/05,2024/03/05,-80,0,\
0,-80,0,1.0995,[sl],5001
"""
SIGNAL = """\
Time;Type;Volume;Symbol;Price;S/L;T/P;Time;Price;Commission;Swap;Profit;Comment
2024.03.05 10:00:30;Buy;1.00;EURUSD;1.10010;1.09950;;2024.03.05 10:10:00;1.09930;;;-80.00;[sl]
2024.03.04 09:00:00;Balance;;;;;;;;;;2 000.00;Deposit
"""
SIGNAL_POSITIONS = """\
Time;Type;Volume;Symbol;Price;Volume;Time;Price;Commission;Swap;Profit
2024.03.05 10:00:30;Buy;1;EURUSD;1.1001;1;2024.03.05 10:10:00;1.0993;;;-80
"""
POSITIONS = """\
Fecha/Hora,Posición,Símbolo,Tipo,Volumen,Precio,S / L,T / P,Fecha/Hora,Precio,Comisión,Swap,Beneficio
2024.03.05 10:00:30,101,EURUSD,buy,1,1.1001,1.0995,,2024.03.05 10:10:00,1.0993,0,0,-80.00
"""
API_DEALS = """\
,ticket,order,time,time_msc,type,entry,magic,position_id,reason,volume,price,commission,swap,profit,fee,symbol,comment
0,1,0,1709542800,1709542800000,2,0,0,0,0,0.0,0.0,0.0,0.0,2000.0,0.0,,Deposit
1,2,101,1709632830,1709632830120,0,0,0,101,3,1.0,1.1001,0.0,0.0,0.0,0.0,EURUSD,
2,3,102,1709633400,1709633400450,1,1,0,101,4,1.0,1.0993000000000002,0.0,0.0,-80.0,0.0,EURUSD,[sl 1.09950]
"""
TABLES = {
    "matchtrader_closed_positions": MATCH_TRADER,
    "ftmo_journal": FTMO,
    "ctrader_statement": CTRADER,
    "myfxbook_history": MYFXBOOK,
    "fxblue_orders": FX_BLUE,
    "mql5_signal_history": SIGNAL,
    "mql5_signal_positions": SIGNAL_POSITIONS,
    "mt5_positions": POSITIONS,
    "mt5_api_deals": API_DEALS,
}

# A layout that is not shipped, and an officer's mapping of it.
UNKNOWN = """\
Quayside Markets (made up)
Ref;Market;B/S;Size;In;In at;Out;Out at;Fees;Outcome;How
Q-101;EURUSD;K;1,00;2024-03-05 10:00:30;1,10010;2024-03-05 10:10:00;1,09930;7,00;-80,00;Stopped
Q-102;EURUSD;V;0,50;2024-03-05 11:00:10;1,10000;2024-03-05 11:20:45;1,09900;3,50;50,00;
"""
UNKNOWN_COLUMNS = {
    "ticket": "Ref",
    "symbol": "Market",
    "type": "B/S",
    "volume": "Size",
    "open_time": "In",
    "open_price": "In at",
    "close_time": "Out",
    "close_price": "Out at",
    "commission": "Fees",
    "profit": "Outcome",
    "reason": "How",
}
MAPPING = {
    "name": "mapped_table",
    "title": "a mapping",
    "is_exact": True,
    "header": list(UNKNOWN_COLUMNS.values()),
    "columns": UNKNOWN_COLUMNS,
    "words": {"buy": ["K"], "sell": ["V"], "stop_loss": ["Stopped"]},
    "costs_are_positive": True,
}
