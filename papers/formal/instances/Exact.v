(** Coq's binary rationals, which compute, inside any ordered field, whose elements do not. *)
From Coq Require Import ZArith QArith Qabs.
From mathcomp Require Import ssrZ zify.
From Hippo Require Export Vectors.

Notation Q := QArith_base.Q.
Declare Scope exact_scope.
Delimit Scope exact_scope with q.
Bind Scope exact_scope with Q.
Definition q_to_Z (a : Q) := if Qden a is xH then Some (Qnum a) else None.
Number Notation Q inject_Z q_to_Z : exact_scope.

Definition q_add (a b : Q) := Qred (Qplus a b).
Definition q_mul (a b : Q) := Qred (Qmult a b).
Definition q_opp (a : Q) := Qopp a.
Definition q_inv (a : Q) := Qinv a.
Definition q_le (a b : Q) := Qle_bool a b.
Definition q_of_nat (k : nat) := inject_Z (Z.of_nat k).
Notation "a + b" := (q_add a b) : exact_scope.
Notation "- a" := (q_opp a) : exact_scope.
Notation "a - b" := (q_add a (q_opp b)) : exact_scope.
Notation "a * b" := (q_mul a b) : exact_scope.
Notation "a / b" := (q_mul a (q_inv b)) : exact_scope.
Definition q_eq (a b : Q) := q_le a b && q_le b a.
Definition q_lt (a b : Q) := ~~ q_le b a.
Definition q_min (a b : Q) := if q_le a b then a else b.
Definition q_max (a b : Q) := if q_le a b then b else a.

Section Embedding.
Context {F : realFieldType}.

Definition ofZ (k : Z) : F := (int_of_Z k)%:~R.
Definition ofQ (a : Q) : F := ofZ (Qnum a) / ofZ (Zpos (Qden a)).

Lemma ofZD j k : ofZ (Z.add j k) = ofZ j + ofZ k. Proof. by rewrite -intrD; congr intmul; lia. Qed.
Lemma ofZM j k : ofZ (Z.mul j k) = ofZ j * ofZ k. Proof. by rewrite -intrM; congr intmul; lia. Qed.
Lemma ofZN k : ofZ (Z.opp k) = - ofZ k. Proof. by rewrite -mulrNz; congr intmul; lia. Qed.
Lemma ofZ_le j k : (ofZ j <= ofZ k) = Z.leb j k. Proof. by rewrite ler_int; lia. Qed.
Lemma ofZ_gt0 k : 0 < ofZ (Zpos k). Proof. by rewrite ltr0z; lia. Qed.

Lemma ofQ_le a b : (ofQ a <= ofQ b) = q_le a b.
Proof.
have [a0 b0] := (ofZ_gt0 (Qden a), ofZ_gt0 (Qden b)); rewrite /q_le /Qle_bool -ofZ_le !ofZM /ofQ.
apply/idP/idP => below; first by combine ((ofZ (Zpos (Qden a)) * ofZ (Zpos (Qden b))) *> below).
combine ((ofZ (Zpos (Qden a)) * ofZ (Zpos (Qden b)))^-1 *> below).
Qed.

Lemma ofQ_eq a b : (ofQ a == ofQ b) = q_eq a b. Proof. by rewrite eq_le !ofQ_le. Qed.
Lemma ofQ_lt a b : (ofQ a < ofQ b) = q_lt a b. Proof. by rewrite ltNge ofQ_le. Qed.

Lemma ofQ_red a : ofQ (Qred a) = ofQ a.
Proof. by apply/eqP; rewrite ofQ_eq /q_eq /q_le Qred_correct andbb; apply/Qle_bool_iff/Qle_refl. Qed.

Lemma ofQD a b : ofQ (a + b) = ofQ a + ofQ b.
Proof.
have [a0 b0] := (ofZ_gt0 (Qden a), ofZ_gt0 (Qden b)).
by rewrite ofQ_red /ofQ /Qplus; cbn [Qnum Qden]; rewrite Pos2Z.inj_mul ofZD !ofZM; algebra.
Qed.

Lemma ofQM a b : ofQ (a * b) = ofQ a * ofQ b.
Proof.
have [a0 b0] := (ofZ_gt0 (Qden a), ofZ_gt0 (Qden b)).
by rewrite ofQ_red /ofQ /Qmult; cbn [Qnum Qden]; rewrite Pos2Z.inj_mul !ofZM; algebra.
Qed.

Lemma ofQN a : ofQ (- a) = - ofQ a. Proof. by rewrite /ofQ -mulNr -ofZN. Qed.

Lemma ofQV a : ofQ (q_inv a) = (ofQ a)^-1.
Proof.
rewrite /ofQ invf_div; case: a => -[|k|k] j; cbn [q_inv Qinv Qnum Qden] => //.
  by rewrite -[ofZ Z0]/(0 : F) invr0 mulr0 mul0r.
by rewrite -!Pos2Z.opp_pos !ofZN invrN mulrN mulNr.
Qed.

Lemma ofQ_nat k : ofQ (q_of_nat k) = k%:R.
Proof. by rewrite /ofQ -[ofZ (Zpos _)]/(1 : F) divr1 pmulrn; congr intmul; rewrite /=; lia. Qed.

Lemma ofQ0 : ofQ 0 = 0. Proof. exact: (ofQ_nat 0). Qed.
Lemma ofQ1 : ofQ 1 = 1. Proof. exact: (ofQ_nat 1). Qed.
Lemma ofQ2 : ofQ 2 = 2. Proof. exact: (ofQ_nat 2). Qed.
Lemma ofQ5 : ofQ 5 = 5. Proof. exact: (ofQ_nat 5). Qed.

Lemma ofQ_min a b : ofQ (q_min a b) = Num.min (ofQ a) (ofQ b).
Proof. by rewrite /q_min -ofQ_le; case: leP. Qed.

Lemma ofQ_max a b : ofQ (q_max a b) = Num.max (ofQ a) (ofQ b).
Proof. by rewrite /q_max -ofQ_le; case: leP. Qed.

Lemma ofQ_ge0 a : (0 <= ofQ a) = q_le 0 a. Proof. by rewrite -ofQ0 ofQ_le. Qed.
Lemma ofQ_gt0 a : (0 < ofQ a) = q_lt 0 a. Proof. by rewrite -ofQ0 ofQ_lt. Qed.
Lemma ofQ_eq0 a : (ofQ a == 0) = q_eq a 0. Proof. by rewrite -ofQ0 ofQ_eq. Qed.
End Embedding.

(** Sealed, so that no tactic unfolds a large number into a unary one. *)
#[global] Opaque ofQ q_add q_mul q_opp q_inv.

(** Coq's own [rewrite ->] does not unfold a term to find a match. *)
Ltac push_ofQ := repeat first
  [ rewrite -> ofQD | rewrite -> ofQM | rewrite -> ofQN | rewrite -> ofQV | rewrite -> ofQ_max | rewrite -> ofQ_min
  | rewrite -> ofQ0 | rewrite -> ofQ1 | rewrite -> ofQ2 | rewrite -> ofQ5 ].
