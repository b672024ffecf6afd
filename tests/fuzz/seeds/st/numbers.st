ti := ti * lr + dt() / si - now(); dt0 := dt0 + ti; td := TOD#12:30:15.5; da := D#2024-02-29;
ul := ul ** us; ud := LIMIT(1, ud, 16#FF); lw := ROR(lw, us) XOR TO_LWORD(li);
di := TRUNC(MUX(ui, lr, 2.5E3)); re := SEL(b0, re, TO_REAL(EXPT(lr, di))); li := -li;
