st := CONCAT(LEFT(st, us), MID('hello', i0, 2), TO_STRING(re));
ws := REPLACE(ws, "x", 1, di); i0 := FIND(st, 'b') + LEN(ws);
lr := STRING_TO_LREAL(INSERT('15', '.', 1));
