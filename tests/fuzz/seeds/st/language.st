VAR k : DINT; t : ARRAY[1..3] OF LREAL := [1.0, 2(0.5)]; s : STRING := 'a$Nb'; END_VAR
VAR CONSTANT n : INT := 3; END_VAR
VAR_TEMP w : WORD; END_VAR
FOR k := 1 TO n BY 1 DO t[k] := t[k] * lr + SQRT(ABS(lr)); IF k = 2 THEN CONTINUE; END_IF; END_FOR;
CASE i0 OF 1, 2..7: w := SHL(wo, si); ELSE w.%X3 := b0; END_CASE;
WHILE di < 3 DO di := di + 1; ar[di MOD 2, 1] := TO_INT(di); END_WHILE;
REPEAT li := li / di; EXIT; UNTIL TRUE END_REPEAT;
