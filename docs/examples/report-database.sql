-- A made-up MetaTrader 5 report database, for MariaDB, with only the columns that Tickcourt needs and the balance.
CREATE TABLE mt5_groups (`Group` VARCHAR(64), Currency VARCHAR(16), MarginStopOut DOUBLE);
CREATE TABLE mt5_users (Login BIGINT PRIMARY KEY, `Group` VARCHAR(64), Leverage INT, Name VARCHAR(128), Email VARCHAR(64), Balance DOUBLE);
CREATE TABLE mt5_symbols (Symbol VARCHAR(32), Digits INT, ContractSize DOUBLE, CurrencyBase VARCHAR(16), CurrencyProfit VARCHAR(16), CalcMode INT);
CREATE TABLE mt5_deals (
  Deal BIGINT PRIMARY KEY, `Order` BIGINT, PositionID BIGINT, Login BIGINT, Action INT, Entry INT, Reason INT, Time DATETIME,
  Symbol VARCHAR(32), Price DOUBLE, Volume BIGINT, Profit DOUBLE, Storage DOUBLE, Commission DOUBLE, Comment VARCHAR(32)
);
INSERT INTO mt5_groups VALUES ('real', 'USD', 20);
INSERT INTO mt5_users VALUES (5001, 'real', 100, 'Alex Example', 'alex@example.com', 9850);
INSERT INTO mt5_symbols VALUES ('EURUSD', 5, 100000, 'EUR', 'USD', 0);
INSERT INTO mt5_deals VALUES
  (1, 0, 0, 5001, 2, 0, 0, '2024-03-05 09:00:00', '', 0, 0, 10000, 0, 0, 'Deposit'),
  (2, 101, 101, 5001, 0, 0, 0, '2024-03-05 10:00:30', 'EURUSD', 1.1000999999999999, 20000, 0, 0, 0, ''),
  (3, 102, 101, 5001, 1, 1, 3, '2024-03-05 10:05:02', 'EURUSD', 1.09935, 20000, -150, 0, 0, '[sl 1.09950]');
