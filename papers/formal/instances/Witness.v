(** Checks the two inequalities of a certificate in exact arithmetic. *)
From Hippo Require Export Model.
From Hippo Require Import Listed.

(** P is [half_P] plus its transpose. Its rows follow the slots below. *)
Record witness := { half_P : seq (seq Q); w_rho : Q; w_cover : Q; w_memory : Q; w_secant : seq Q; w_hessian : seq Q }.

Section Slots.
Variables (case : model_case) (F : realFieldType).
Let L := model_lasso case.
Let problem := lasso_problem L F.
#[local] Existing Instance problem.
Let leader : agent := t_leader L.

(** * Every point is read from one column *)

(** A slot is a kind of vector and an index. The kinds are those of [block], and then the three inputs. *)
Definition slot_count kind :=
  nth 0%N [:: agent_count L; 1; 1; agent_count L; 1; edge_count L; 1; agent_count L; agent_count L]%N kind.
Definition slots := [seq (kind, i) | kind <- iota 0 9, i <- iota 0 (slot_count kind)].
Definition slot_of (b : block) : nat * nat := match b with
  | X i => (0, val i) | Theta => (1, 0) | Lambda => (2, 0)
  | Phi i => (3, val i) | Memory => (4, 0) | EdgeSum k => (5, val k)
  end%N.
Definition at_slot (xi : point) (slot : nat * nat) : vec :=
  let (i, k) := (inZp slot.2 : 'I_(agent_count L), inZp slot.2 : 'I_(edge_count L)) in
  nth 0 [:: xi (X i); xi Theta; xi Lambda; xi (Phi i); xi Memory; xi (EdgeSum k); prox_input xi; secant xi i;
    bend xi i] slot.1.

Definition order := (size slots * width L)%N.
Definition place slot j := (index slot slots * width L + j)%N.
Definition point_from {columns} (rows_at : nat * nat -> table (width L) columns) : t_point case F columns :=
  {| t_offset b := rows_at (slot_of b); t_prox := rows_at (6, 0)%N;
     t_secant i := rows_at (7%N, val i); t_bend i := rows_at (8%N, val i) |}.
Definition t_select slot : table (width L) order := tabulate (fun j a => q_of_nat (a == place slot j)).
Definition column_of (xi : point) : 'cV[F]_order :=
  \col_a at_slot xi (nth (0, 0)%N slots (a %/ width L)) (inZp a : 'I_(width L)) 0.

Lemma select_slot xi kind i : (kind < 9)%N -> (i < slot_count kind)%N ->
  at_z case F (column_of xi) (t_select (kind, i)) = at_slot xi (kind, i).
Proof.
move=> small_kind small_i; have listed : (kind, i) \in slots by apply: allpairs_f_dep; rewrite mem_iota.
apply/matrixP => j k; rewrite ord1 mxE; have inside : (place (kind, i) j < order)%N.
  by rewrite (@leq_trans ((index (kind, i) slots).+1 * width L)) ?leq_mul2r ?index_mem // mulSnr ltn_add2l.
rewrite (bigD1 (Ordinal inside)) // big1 => [|a]; last first.
  by rewrite -val_eqE mx_tabulate => /negPf ->; rewrite ofQ_nat mul0r.
rewrite mx_tabulate eqxx ofQ_nat mul1r mxE Monoid.mulm1 [nat_of_ord _]/=.
rewrite /place divnMDl // divn_small // addn0 nth_index //.
by congr (_ _ _); apply: val_inj; rewrite /= modnMDl modn_small.
Qed.

Lemma selected xi : reads case F (column_of xi) (point_from t_select) xi.
Proof.
by split=> [[i|||i||k]||i|i]; rewrite select_slot /at_slot ?valZpK //; apply: ltn_ord.
Qed.

(** * The two forms *)

Variable W : witness.
Definition all_blocks : seq block :=
  map X (agents L) ++ [:: Theta; Lambda] ++ map Phi (agents L) ++ Memory :: map EdgeSum (edges L).
Definition t_P (a b : block) : table (width L) (width L) :=
  let half a b := tabulate (fun j k => nth 0%q (nth [::] (half_P W) (place (slot_of a) j)) (place (slot_of b) k)) in
  (half a b + (half b a)^T)%t.

Let first_set := head [::] (wakings case).
Let sets := first_set :: behead (wakings case).
Definition t_together (i j : agent) :=
  (q_of_nat (count (fun A => t_awake L A i && t_awake L A j) sets) / q_of_nat (size sets))%q.
Definition lasso_law :=
  listed F (awake_set (soft_threshold L F) first_set) (map (awake_set (soft_threshold L F)) (behead (wakings case))).

Definition lasso_certificate : certificate := {|
  known := read_envelope case F \o t_known case F; regularised := t_regularised case; blocks := all_blocks;
  P a b := mx (t_P a b); rho := ofQ (w_rho W); cover := ofQ (w_cover W); tau_memory := ofQ (w_memory W);
  tau_secant i := ofQ (nth 0%q (w_secant W) i); tau_hessian i := ofQ (nth 0%q (w_hessian W) i) |}.

Notation linear := (table (width L) order).
Definition by_block (u : block -> linear) := [seq (b, u b) | b <- all_blocks].
Definition t_form (us vs : seq (block * linear)) :=
  t_sum us (fun u => u.2^T *m t_sum vs (fun v => t_P u.1 v.1 *m v.2))%t.

Definition t_cover_gap := let xi := point_from t_select in
  (w_cover W *: t_form (by_block xi) (by_block xi) - t_sum (agents L) (fun i => (xi (X i))^T *m xi (X i)))%t.
Definition t_excess :=
  let xi := point_from t_select in let dx := t_dx case F xi in let v := by_block xi in
  let D := memo (fun i => by_block (t_change case F xi dx i)) in
  ((1 - w_rho W) *: t_form v v + 2 *: t_sum (agents L) (fun i => t_together i i *: t_form v (D i))
   + t_sum (agents L) (fun i => t_sum (agents L) (fun j => t_together i j *: t_form (D i) (D j)))
   + 2 *: (t_prox_sector case F xi dx + w_memory W *: t_memory_sector case F xi dx
           + t_sum (agents L) (fun i => nth 0%q (w_secant W) i *: t_secant_sector case F xi dx i
                                        + nth 0%q (w_hessian W) i *: t_hessian_sector case F xi dx i)))%t.
Definition is_nonnegative {p} (A : table p p) := is_semidefinite (A + A^T).

Definition witness_check := [&& model_check case F,
  [&& q_lt (w_rho W) 1, q_lt 0 (w_cover W) & q_le ((1 + w_memory W) * (1 - w_rho W)) (t_together leader leader)],
  q_le 0 (w_memory W)
    && all (fun i : agent => q_le 0 (nth 0%q (w_secant W) i) && q_le 0 (nth 0%q (w_hessian W) i)) (agents L),
  is_nonnegative t_cover_gap & is_nonnegative (- t_excess)].

Section Forms.
Context {p : nat} (z : 'cV[F]_p).
Implicit Types A B : table p p.

Definition form A := sq_in (mx A) z.
Lemma formD A B : form (A + B) = form A + form B. Proof. by rewrite /form mxD sq_inD. Qed.
Lemma formN A : form (- A) = - form A. Proof. by rewrite /form mxN; products. Qed.
Lemma formZ c A : form (c *: A) = ofQ c * form A. Proof. by rewrite /form mxZ /sq_in -scalemxAl; products. Qed.

Lemma form_sum {T} (r : seq T) f : form (t_sum r f) = \sum_(k <- r) form (f k).
Proof. by rewrite /form mx_sum /sq_in mulmx_suml dot_sumr. Qed.

Lemma form_ge0 {A} : is_nonnegative A -> 0 <= form A.
Proof.
case/(mx_semidefinite (F := F)) => _ /(_ z); rewrite mxD mxT sq_inD {2}/sq_in -dot_adjoint dotC -/(sq_in _ _) => twice.
by rewrite /form; combine ((2^-1 : F) *> twice).
Qed.
End Forms.

Ltac push_form := repeat first [rewrite -> formD | rewrite -> formN | rewrite -> formZ | rewrite -> form_sum]; push_ofQ.

Lemma read_form z {u v : block -> vec} {t_u t_v} :
  (forall b, u b = at_z case F z (t_u b)) -> (forall b, v b = at_z case F z (t_v b)) ->
  form z (t_form (by_block t_u) (by_block t_v)) = P_form lasso_certificate u v.
Proof.
move=> same_u same_v; rewrite form_sum big_map; apply: eq_bigr => a _.
by rewrite /form at_z_dot at_z_sum big_map dot_sumr; apply: eq_bigr => b _; rewrite at_zM same_u same_v.
Qed.

Lemma read_together i j : ofQ (t_together i j) = together lasso_law i j.
Proof.
rewrite listed_together -map_cons count_map size_map ofQM ofQV !ofQ_nat; congr (_%:R / _).
by apply: eq_count => A; rewrite /= !inE.
Qed.

Theorem lasso_certified : witness_check -> certifies leader lasso_certificate lasso_law.
Proof.
case/and5P=> checked /and3P [contracting cover0 fading] /andP [memory0 /all_ordinals positive] covering falling.
split=> [a b|||v|xi].
- by rewrite /= /t_P; push_mx; rewrite linearD /= trmxK addrC.
- by move: contracting cover0 fading; rewrite -!(ofQ_lt (F := F)) -(ofQ_le (F := F)) read_together; push_ofQ.
- by split=> [|i] /=; rewrite !ofQ_ge0 //; apply/andP.
- pose xi := Point v 0 (fun _ => 0) (fun _ => 0); have [same _ _ _] := selected xi.
  have := form_ge0 (column_of xi) covering; rewrite /t_cover_gap; cbv zeta.
  rewrite formD formN formZ (read_form _ same same) form_sum sum_ordinals subr_ge0.
  by under eq_bigr do rewrite /form at_z_dot -same.
- have [same _ _ _] := selected xi; have := form_ge0 (column_of xi) falling.
  have [changes prox memory secants hessians] :=
    model_values case F _ _ xi lasso_certificate checked (selected xi) (frefl _) erefl.
  rewrite formN oppr_ge0 /t_excess; cbv zeta; apply: le_trans; apply: le_of_eq.
  rewrite /excess /sectors prox memory; push_form; rewrite -> (read_form _ same same); rewrite !sum_ordinals.
  congr (_ + _ * _ + _ + _ * (_ + _)); apply: eq_bigr => i _.
  + by rewrite formZ memoE (read_form _ same (changes i)) read_together.
  + rewrite form_sum sum_ordinals; apply: eq_bigr => j _.
    by rewrite formZ !memoE (read_form _ (changes i) (changes j)) read_together.
  + by rewrite secants hessians; push_form.
Qed.
End Slots.
