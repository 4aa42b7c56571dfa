(** Tactics for the three kinds of routine step: signs, sums of inequalities, and identities under a sum. *)
From mathcomp Require Export all_ssreflect all_algebra ring.
Export Order.TTheory GRing.Theory Num.Theory.
#[global] Open Scope ring_scope.
#[global] Set Bullet Behavior "Strict Subproofs".

(** * Signs *)

(** Proves [0 <= a], [0 < a] and [a != 0] from the shape of [a] and from the context. *)
Ltac sign := first
  [ assumption
  | lazymatch goal with
    | |- is_true true => reflexivity
    | |- is_true (_ && _) => apply/andP; split; sign
    | |- is_true (_ != 0) => apply: lt0r_neq0; sign
    | |- is_true (0 < _ * _) => apply: mulr_gt0; sign
    | |- is_true (0 < _^-1) => rewrite invr_gt0; sign
    | |- is_true (0 < _ ^+ _) => apply: exprn_gt0; sign
    | |- is_true (0 < _%:R) => exact: ltr0Sn
    | |- is_true (0 < _%:~R) => by rewrite ltr0z
    | |- is_true (0 < 1) => exact: ltr01
    | |- is_true (0 < ?a + ?b) =>
        first [ apply: (@lt_le_trans _ _ a); [sign | rewrite -subr_ge0 addrC addKr; sign]
              | apply: (@lt_le_trans _ _ b); [sign | rewrite -subr_ge0 addrK; sign] ]
    | |- is_true (0 <= 0) => exact: lexx
    | |- is_true (0 <= _ - _) => rewrite subr_ge0; first [assumption | apply: ltW; assumption]
    | |- is_true (0 <= _ + _) => apply: addr_ge0; sign
    | |- is_true (0 <= _ * _) => apply: mulr_ge0; sign
    | |- is_true (0 <= _^-1) => rewrite invr_ge0; sign
    | |- is_true (0 <= _ ^+ 2) => exact: sqr_ge0
    | |- is_true (0 <= _ ^+ _) => apply: exprn_ge0; sign
    | |- is_true (0 <= _%:R) => exact: ler0n
    | |- is_true (0 <= _%:~R) => by rewrite ler0z
    | |- is_true (0 <= 1) => exact: ler01
    | |- is_true (0 <= \sum_(_ <- _ | _) _) => apply: sumr_ge0 => ? _; sign
    | |- is_true (0 <= _) => first [apply: ltW; assumption | solve [auto with sign]]
    | |- _ => solve [auto with sign]
    end ].
Create HintDb sign.

(** [field] tells terms apart by their spelling, so each is named first. *)
Ltac name_an_atom term := lazymatch term with
  | ?a + ?b => first [name_an_atom a | name_an_atom b]
  | ?a * ?b => first [name_an_atom a | name_an_atom b]
  | - ?a => name_an_atom a
  | ?a^-1 => name_an_atom a
  | ?a ^+ _ => name_an_atom a
  | 0 => fail | 1 => fail | _%:R => fail | _%:~R => fail
  | _ => tryif is_var term then fail else let atom := fresh "atom" in set atom := term
  end.

Ltac algebra :=
  repeat lazymatch goal with |- ?a = ?b => first [name_an_atom a | name_an_atom b] end;
  field; sign.

(** * Sums of inequalities *)

Section Combinations.
Context {F : realFieldType} {a b c e : F}.

Lemma add_le : a <= b -> c <= e -> a + c <= b + e.
Proof.
move=> ab ce; rewrite -subr_ge0 (_ : _ - _ = (b - a) + (e - c)); [sign | ring].
Qed.

Lemma scale_le : a <= b -> 0 <= c -> c * a <= c * b.
Proof. by move=> ab c0; rewrite -subr_ge0 -mulrBr; sign. Qed.

Lemma le_of_eq : a = b -> a <= b.
Proof. by move->. Qed.

Lemma same_slack : a <= b -> e - c = b - a -> c <= e.
Proof. by move=> ab same; rewrite -subr_ge0 same subr_ge0. Qed.
End Combinations.

Definition scale_by {F : realFieldType} {a b : F} (ab : a <= b) (c : F) := @scale_le F a b c ab.

Lemma same_gap {V : zmodType} {a b c e : V} : a = b -> c - e = a - b -> c = e.
Proof. by move=> -> /eqP; rewrite subrr subr_eq0 => /eqP. Qed.

(** [combine (p +> c *> q)] proves the inequality that is p plus c times q, for a c that is not negative. *)
Notation "p +> q" := (add_le p q) (at level 50, left associativity, only parsing).
Notation "c *> q" := (scale_by q c%R ltac:(sign)) (at level 45, right associativity, only parsing).
Tactic Notation "combine" constr(p) := apply: (same_slack p); algebra.

(** * Identities under a sum *)

Section Summands.
Context {T : finType} {p : pred T}.

Definition sum_of {V : zmodType} (total : V) (f : T -> V) := total = \sum_(t | p t) f t.

Lemma sum_of0 {V : zmodType} : sum_of (0 : V) (fun _ => 0).
Proof. by rewrite /sum_of big1. Qed.

Lemma sum_ofD {V : zmodType} (a b : V) f h : sum_of a f -> sum_of b h -> sum_of (a + b) (fun t => f t + h t).
Proof. by move=> -> ->; rewrite /sum_of big_split. Qed.

Lemma sum_ofN {V : zmodType} (a : V) f : sum_of a f -> sum_of (- a) (fun t => - f t).
Proof. by move=> ->; rewrite /sum_of sumrN. Qed.

Lemma sum_ofMl {F : realFieldType} (c a : F) f : sum_of a f -> sum_of (c * a) (fun t => c * f t).
Proof. by move=> ->; apply: mulr_sumr. Qed.

Lemma sum_ofMr {F : realFieldType} (c a : F) f : sum_of a f -> sum_of (a * c) (fun t => f t * c).
Proof. by move=> ->; apply: mulr_suml. Qed.

Lemma sum_ofZ {F : realFieldType} {d} (c : F) (a : 'cV[F]_d) f : sum_of a f -> sum_of (c *: a) (fun t => c *: f t).
Proof. by move=> ->; apply: scaler_sumr. Qed.

Lemma sum_of_eq {V : zmodType} (a b : V) f h : sum_of a f -> sum_of b h -> (forall t, p t -> f t = h t) -> a = b.
Proof. by move=> -> ->; apply: eq_bigr. Qed.

Lemma sum_of_le {F : realFieldType} (a b : F) f h :
  sum_of a f -> sum_of b h -> (forall t, p t -> f t <= h t) -> a <= b.
Proof. by move=> -> ->; apply: ler_sum. Qed.
End Summands.

Ltac summands := lazymatch goal with
  | |- sum_of 0 _ => refine sum_of0
  | |- sum_of (_ + _) _ => refine (sum_ofD _ _ _ _ _ _); summands
  | |- sum_of (- _) _ => refine (sum_ofN _ _ _); summands
  | |- sum_of (_ * _) _ => first [refine (sum_ofMl _ _ _ _); summands | refine (sum_ofMr _ _ _ _); summands]
  | |- sum_of (_ *: _) _ => refine (sum_ofZ _ _ _ _); summands
  | |- sum_of (\big[_/_]_(_ <- _ | _) _) _ => exact: erefl
  end.

(** Reduces a relation between linear combinations of sums, all over one range, to one between their terms. *)
Ltac termwise :=
  lazymatch goal with
  | |- _ = _ => refine (sum_of_eq _ _ _ _ _ _ _)
  | |- _ => refine (sum_of_le _ _ _ _ _ _ _)
  end; [summands | summands | cbv beta].
