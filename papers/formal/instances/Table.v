(** Rational matrices that compute. [mx] reads one as a matrix of the theorems, and respects each operation. *)
From Hippo Require Export Exact.

Record table (p q : nat) := Table { rows : seq (seq Q) }.
Arguments Table {p q}.
Arguments rows {p q}.
Declare Scope table_scope.
Delimit Scope table_scope with t.
Bind Scope table_scope with table.

Definition entry {p q} (A : table p q) i j : Q := nth 0%q (nth [::] (rows A) i) j.
Definition tabulate {p q} (f : nat -> nat -> Q) : table p q := Table (mkseq (fun i => mkseq (f i) q) p).
Definition q_sum (count : nat) (f : nat -> Q) := foldr (fun k total => f k + total)%q 0%q (iota 0 count).

Definition t_zero {p q} : table p q := tabulate (fun _ _ => 0%q).
Definition t_scalar {p} (c : Q) : table p p := tabulate (fun i j => if i == j then c else 0%q).
Definition t_add {p q} (A B : table p q) : table p q := tabulate (fun i j => entry A i j + entry B i j)%q.
Definition t_opp {p q} (A : table p q) : table p q := tabulate (fun i j => - entry A i j)%q.
Definition t_scale {p q} (c : Q) (A : table p q) : table p q := tabulate (fun i j => c * entry A i j)%q.
Definition t_transpose {p q} (A : table p q) : table q p := tabulate (fun i j => entry A j i).
Definition t_mul {p q r} (A : table p q) (B : table q r) : table p r :=
  tabulate (fun i j => q_sum q (fun k => entry A i k * entry B k j)%q).
Notation "0" := t_zero : table_scope.
Notation "A + B" := (t_add A B) : table_scope.
Notation "- A" := (t_opp A) : table_scope.
Notation "A - B" := (t_add A (t_opp B)) : table_scope.
Notation "c *: A" := (t_scale c A) : table_scope.
Notation "A ^T" := (t_transpose A) : table_scope.
Notation "A *m B" := (t_mul A B) : table_scope.

Definition t_sum {T p q} (r : seq T) (f : T -> table p q) := foldr (fun k total => f k + total)%t 0%t r.
Definition t_when {p q} (condition : bool) (A : table p q) := if condition then A else 0%t.
Definition t_equal {p q} (A B : table p q) :=
  all (fun i => all (fun j => q_eq (entry A i j) (entry B i j)) (iota 0 q)) (iota 0 p).

(** The recurrence of Faddeev and LeVerrier. It is not proved; [invertible] checks its result. *)
Definition t_inverse {p} (A : table p p) : table p p :=
  let coefficient M k := (- q_sum p (fun i => entry (A *m M) i i) / q_of_nat k)%q in
  let M := foldl (fun M k => A *m M + t_scalar (coefficient M k))%t (t_scalar 1) (iota 1 p.-1) in
  ((- (1 / coefficient M p)) *: M)%t.
Definition invertible {p} (A : table p p) := t_equal (A *m t_inverse A) (t_scalar 1).

(** Takes one square out of A for each pivot, as in Cholesky's method, and accepts if nothing is left. *)
Fixpoint peels {p} (pivots : seq nat) (A : table p p) :=
  if pivots is k :: rest then
    let row : table 1 p := tabulate (fun _ => entry A k) in
    q_le 0 (entry A k k) && peels rest (A - (q_inv (entry A k k) *: row)^T *m row)
  else t_equal A 0.
Definition is_semidefinite {p} (A : table p p) := peels (iota 0 p) A.
Definition is_definite {p} (A : table p p) := is_semidefinite (A - t_scalar (1 / 1000)).

(** The members of ['I_p.+1], as a list that computes, and a function on them that is evaluated once. *)
Definition ordinals p : seq 'I_p.+1 := mkseq inZp p.+1.
Definition memo {T p} (f : 'I_p.+1 -> T) : 'I_p.+1 -> T :=
  let values := map f (ordinals p) in let default := f ord0 in fun i => nth default values i.

Lemma ordinalsE p : ordinals p = enum 'I_p.+1.
Proof.
apply: (inj_map val_inj); rewrite val_enum_ord -map_comp map_id_in // => k.
by rewrite mem_iota => /andP [_ small]; apply: modn_small.
Qed.

Lemma memoE {T p} (f : 'I_p.+1 -> T) i : memo f i = f i.
Proof. by rewrite /memo ordinalsE (nth_map ord0) ?size_enum_ord // nth_ord_enum. Qed.

Lemma all_ordinals {p} {test : pred 'I_p.+1} : all test (ordinals p) -> forall i, test i.
Proof. by move=> /allP everywhere i; apply: everywhere; rewrite ordinalsE mem_enum. Qed.

Lemma sum_ordinals {V : zmodType} p (f : 'I_p.+1 -> V) : \sum_(i <- ordinals p) f i = \sum_i f i.
Proof. by rewrite ordinalsE big_enum. Qed.

Section Reading.
Context {F : realFieldType}.

Definition mx {p q} (A : table p q) : 'M[F]_(p, q) := \matrix_(i, j) ofQ (entry A i j).

Lemma mx_entry {p q} (A : table p q) i j : mx A i j = ofQ (entry A i j). Proof. exact: mxE. Qed.

Lemma mx_tabulate {p q} f (i : 'I_p) (j : 'I_q) : mx (tabulate f) i j = ofQ (f i j).
Proof. by rewrite mxE /entry /= !nth_mkseq. Qed.

Lemma ofQ_sum count f : ofQ (q_sum count f) = \sum_(k < count) ofQ (f k) :> F.
Proof.
rewrite -(big_mkord xpredT (fun k => ofQ (f k))) /index_iota subn0 /q_sum.
by elim: (iota 0 count) => [|k r IH]; rewrite ?big_nil ?big_cons /= ?ofQ0 ?ofQD ?IH.
Qed.

Ltac by_entries := apply/matrixP => i j; rewrite mx_tabulate !mxE; push_ofQ.

Lemma mx0 {p q} : mx (0%t : table p q) = 0. Proof. by by_entries. Qed.
Lemma mxD {p q} (A B : table p q) : mx (A + B) = mx A + mx B. Proof. by by_entries. Qed.
Lemma mxN {p q} (A : table p q) : mx (- A) = - mx A. Proof. by by_entries. Qed.
Lemma mxZ {p q} c (A : table p q) : mx (c *: A) = ofQ c *: mx A. Proof. by by_entries. Qed.
Lemma mxT {p q} (A : table p q) : mx A^T = (mx A)^T. Proof. by by_entries. Qed.

Lemma mx_scalar {p} c : mx (t_scalar c : table p p) = (ofQ c)%:M.
Proof. by apply/matrixP => i j; rewrite mx_tabulate mxE -val_eqE /=; case: eqP; rewrite ?ofQ0. Qed.

Lemma mxM {p q r} (A : table p q) (B : table q r) : mx (A *m B) = mx A *m mx B.
Proof. by apply/matrixP => i j; rewrite mx_tabulate mxE ofQ_sum; apply: eq_bigr => k _; rewrite ofQM !mxE. Qed.

Lemma mx_sum {T p q} (r : seq T) (f : T -> table p q) : mx (t_sum r f) = \sum_(k <- r) mx (f k).
Proof. by elim: r => [|k r IH]; rewrite ?big_nil ?mx0 // big_cons -IH -mxD. Qed.

Lemma mx_when {p q} condition (A : table p q) : mx (t_when condition A) = if condition then mx A else 0.
Proof. by case: condition; rewrite ?mx0. Qed.

Lemma mx_equal {p q} {A B : table p q} : t_equal A B -> mx A = mx B.
Proof.
move=> /allP same; apply/matrixP => i j; apply/eqP; rewrite !mxE ofQ_eq.
by apply: (allP (same i _)); rewrite mem_iota /= add0n.
Qed.

Lemma mx_inverse {p} {A : table p p} : invertible A -> mx (t_inverse A) = invmx (mx A).
Proof.
move=> /mx_equal; rewrite mxM mx_scalar ofQ1 => product.
by rewrite -[RHS]mulmx1 -product mulKmx // (mulmx1_unit product).1.
Qed.

Lemma mx_semidefinite {p} {A : table p p} : is_semidefinite A -> semidefinite (mx A).
Proof.
rewrite /is_semidefinite; elim: (iota 0 p) A => [|k rest IH] A; cbn [peels].
  by move=> /mx_equal ->; rewrite mx0; apply: semidefinite0.
move: (tabulate _) => row /andP [pivot0 /IH]; rewrite mxD mxN mxM mxT mxZ ofQV linearZ /= -scalemxAl => semi.
rewrite -(ofQ_ge0 (F := F)) in pivot0; rewrite -[mx A](subrK ((ofQ (entry A k k))^-1 *: ((mx row)^T *m mx row))).
apply: semidefiniteD semi _; split=> [|u]; first by rewrite linearZ /= trmx_mul trmxK.
by rewrite /sq_in -scalemxAl -mulmxA -mulmxZr -dot_adjoint -mul_scalar_mx -/(sq_in _ _) sq_in_scalar; sign.
Qed.

Lemma mx_definite {p} {A : table p p} : is_definite A -> definite (mx A).
Proof.
move=> /mx_semidefinite; rewrite mxD mxN mx_scalar; set margin := ofQ _ => semi.
by rewrite -[mx A](subrK margin%:M) addrC; apply: definiteD semi; apply: definite_scalar; rewrite ofQ_gt0; vm_compute.
Qed.
End Reading.

#[global] Opaque mx t_zero t_scalar t_add t_opp t_scale t_transpose t_mul t_inverse t_sum t_when t_equal memo ordinals.
#[global] Opaque invertible is_semidefinite is_definite.

Ltac push_mx := repeat first
  [ rewrite -> mxD | rewrite -> mxN | rewrite -> mxZ | rewrite -> mxM | rewrite -> mxT
  | rewrite -> mx_scalar | rewrite -> mx_when | rewrite -> mx0 ].
