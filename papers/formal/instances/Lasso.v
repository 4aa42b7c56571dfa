(** A LASSO with rational data, as a problem of the theorems. *)
From Hippo Require Export Step Table.
From Hippo Require Import Connected.

(** Agent i has f_i = |A_i x - b_i|²/2, and each holder has g = [l1_share] times the l1 norm. *)
Record agent_data := { design : seq (seq Q); targets : seq Q; damping : seq (seq Q); takes_newton : bool }.
Record edge_data := { ends : nat * nat; edge_penalty : seq (seq Q) }.
Record lasso := {
  agent_list : seq agent_data; edge_list : seq edge_data; leader_index : nat; all_hold : bool;
  l1_share : Q; holder_penalty : seq (seq Q) }.

Section Tables.
Variable L : lasso.
Definition agent_count := (size (agent_list L)).-1.+1.
Definition edge_count := (size (edge_list L)).-1.+1.
Definition width := (size (holder_penalty L)).-1.+1.
Definition agents : seq 'I_agent_count := ordinals _.
Definition edges : seq 'I_edge_count := ordinals _.
Notation square := (table width width).
Notation column := (table width 1).

Let agent_at i := nth (Build_agent_data [::] [::] [::] false) (agent_list L) i.
Let edge_at k := nth (Build_edge_data (0, 0)%N [::]) (edge_list L) k.
Let t_design i : table (size (targets (agent_at i))) width := Table (design (agent_at i)).

Definition t_source (k : 'I_edge_count) : 'I_agent_count := inZp (ends (edge_at k)).1.
Definition t_target (k : 'I_edge_count) : 'I_agent_count := inZp (ends (edge_at k)).2.
Definition t_owner (e : 'I_edge_count * bool) := if e.2 then t_source e.1 else t_target e.1.
Definition t_other (e : 'I_edge_count * bool) := t_owner (e.1, ~~ e.2).
Definition t_leader : 'I_agent_count := inZp (leader_index L).
Definition t_holds i := all_hold L || (i == t_leader).
Definition t_hessian (i : 'I_agent_count) : square := ((t_design i)^T *m t_design i)%t.
Definition t_moment (i : 'I_agent_count) : column :=
  ((t_design i)^T *m Table [seq [:: b] | b <- targets (agent_at i)])%t.
Definition t_J (i : 'I_agent_count) := t_when (takes_newton (agent_at i)) (t_hessian i).
Definition t_K (k : 'I_edge_count) : square := Table (edge_penalty (edge_at k)).
Definition t_Delta (i : 'I_agent_count) : square := Table (damping (agent_at i)).
Definition t_mu : square := Table (holder_penalty L).

Definition tip_sum {p q} i (f : 'I_edge_count * bool -> table p q) :=
  t_sum edges (fun k => t_when (t_source k == i) (f (k, true)) + t_when (t_target k == i) (f (k, false)))%t.
Definition t_system (J : square) i := (J + tip_sum i (fun e => t_K e.1) + t_Delta i + t_when (t_holds i) t_mu)%t.

Definition is_subgradient (u s : column) := all (fun k : 'I_width =>
  let (u, s) := (entry u k 0, entry s k 0) in
  [&& q_le s (l1_share L), q_le (- l1_share L) s & q_eq (s * u) (l1_share L * q_max u (- u))]) (ordinals _).

(** Tries each pattern of signs for the minimiser of u'Au/2 - b'u + g(u). It is not proved; its uses check it. *)
Definition t_minimiser (A : square) (b : column) : column :=
  let candidate signs :=
    let free : square := tabulate (fun j k => if j == k then nth 0 signs k * nth 0 signs k else 0)%q in
    let pushed := (b - l1_share L *: tabulate (fun k _ => nth 0%q signs k))%t in
    (t_inverse (free *m A *m free + t_scalar 1 - free) *m free *m pushed)%t in
  let patterns := iter width (fun rest => [seq sign :: signs | sign <- [:: 0; 1; -1]%q, signs <- rest]) [:: [::]] in
  head 0%t [seq u <- map candidate patterns | is_subgradient u (b - A *m u)].

(** The graph is connected because each agent but the first has a neighbour with a lower number. *)
Definition posed_check := [&& (1 < agent_count)%N,
  all (fun i : 'I_agent_count => (i == 0%N :> nat)
    || has (fun k => (t_target k == i) && (t_source k < i)%N) edges) agents,
  all (fun k => is_definite (t_K k)) edges, is_definite t_mu & all (fun i => is_semidefinite (t_Delta i)) agents].
Definition diagonal_check := q_le 0 (l1_share L) &&
  all (fun k : 'I_width => q_lt 0 (entry t_mu k k)) (ordinals _) &&
  t_equal t_mu (tabulate (fun j k => if j == k then entry t_mu k k else 0%q)).
Definition prox_check := q_eq (l1_share L) 0 || diagonal_check.

Variable F : realFieldType.

Definition lasso_with (prox : 'cV[F]_width -> 'cV[F]_width) : setup := {|
  R := F; m := agent_count; n := edge_count; d := width; source := t_source; target := t_target;
  grad i u := mx (t_hessian i) *m u - mx (t_moment i);
  holders := [set i | t_holds i]; g u := \sum_k ofQ (l1_share L) * Num.max (u k 0) (- u k 0); domain _ := True;
  prox _ := prox; K k := mx (t_K k); mu _ := mx t_mu; Delta i := mx (t_Delta i) |}.

(** The prox for a diagonal metric, and for any metric if g = 0. *)
Definition soft_threshold (u : 'cV[F]_width) : 'cV[F]_width := \col_k
  let reach := ofQ (l1_share L) / mx t_mu k k in
  if reach <= u k 0 then u k 0 - reach else if u k 0 <= - reach then u k 0 + reach else 0.
Definition lasso_problem := lasso_with soft_threshold.
End Tables.

Section Reading.
Context {L : lasso} {F : realFieldType} {any_prox : 'cV[F]_(width L) -> 'cV[F]_(width L)}.
Let problem := lasso_with L F any_prox.
#[local] Existing Instance problem.
Let share : F := ofQ (l1_share L).

Lemma mx_tip_sum {p q} (i : agent) (f : tip -> table p q) :
  mx (tip_sum L i f) = \sum_(e | owner e == i) mx (f e) :> 'M[F]_(p, q).
Proof. by rewrite mx_sum sum_ordinals [RHS]big_mkcond sum_tips; apply: eq_bigr => k _; push_mx. Qed.

Lemma mx_system J (i : agent) : mx (t_system L J i) = system (mx J) i.
Proof. by rewrite /t_system /system /if_holder inE; push_mx; rewrite mx_tip_sum. Qed.

Lemma lasso_affine (i : agent) : affine (grad i) (mx (t_hessian L i)).
Proof. by move=> u v /=; vectors. Qed.

Lemma lasso_J_semidefinite (i : agent) : semidefinite (mx (t_J L i) : mat).
Proof.
rewrite mx_when; case: ifP => _; last exact: semidefinite0.
by rewrite mxM mxT; split=> [|u]; rewrite ?trmx_mul ?trmxK ?sq_in_gram //; sign.
Qed.

Lemma l1_subgradient (u s : vec) :
  (forall k, [/\ s k 0 <= share, - share <= s k 0 & s k 0 * u k 0 = share * Num.max (u k 0) (- u k 0)]) ->
    subgradient u s.
Proof.
move=> tight; split=> // v _; rewrite /= /dot; termwise => k _; have [upper lower <-] := tight k; rewrite -/share !mxE.
have [v0|/ltW v0] := leP 0 (v k 0).
  have below : - v k 0 <= v k 0 by combine (v0 +> v0).
  by rewrite max_l //; combine (v k 0 *> upper).
have [below positive] : v k 0 <= - v k 0 /\ 0 <= - v k 0 by split; [combine (v0 +> v0) | combine v0].
by rewrite max_r //; combine ((- v k 0) *> lower).
Qed.

Lemma flat_subgradient : q_eq (l1_share L) 0 -> forall u s : vec, subgradient u s -> s = 0.
Proof.
rewrite -(ofQ_eq0 (F := F)) => /eqP zero u s [_ /(_ (u + s) I)].
rewrite /= zero !big1 => [|k _|k _]; rewrite ?mul0r // add0r addrC addKr.
by apply: contraTeq; rewrite -ltNge; apply: sq_gt0.
Qed.

Lemma mx_subgradient {u s} : is_subgradient L u s -> subgradient (mx u : vec) (mx s).
Proof.
move=> /all_ordinals checked; apply: l1_subgradient => k; have /and3P [] := checked k.
by rewrite -!(ofQ_le (F := F)) -(ofQ_eq (F := F)) !mx_entry; push_ofQ => ? ? /eqP.
Qed.

Lemma lasso_posed :
  posed_check L -> (forall u, subgradient (any_prox u) (mx (t_mu L) *m (u - any_prox u))) -> well_posed.
Proof.
case/and5P=> several /all_ordinals descends /all_ordinals defK def_mu /all_ordinals semi optimal.
split=> // [|k|i|i]; [| exact: mx_definite (defK k) | exact: mx_definite | exact: mx_semidefinite (semi i)].
pose first : 'I_(@m problem) := ord0.
suff root (i : agent) : connect adjacent i first /\ connect adjacent first i.
  by move=> i j; apply: connect_trans (root i).1 (root j).2.
have [bound] := ubnP i; elim: bound i => // bound IH i small.
case/orP: (descends i) => [/eqP zero|/hasP [k _ /andP [/eqP same lower]]].
  by rewrite (_ : i = first) ?connect0 //; apply: val_inj.
have [down up] := IH (t_source L k) (leq_trans lower small); rewrite -same.
by split; [apply: connect_trans (ends_connected (k, false)) down | apply: connect_trans up (ends_connected (k, true))].
Qed.
End Reading.

Lemma diagonal_posed {L F} : posed_check L -> diagonal_check L -> @well_posed (lasso_problem L F).
Proof.
move=> checked /andP [/andP [share0 /all_ordinals positive] /(mx_equal (F := F)) diagonal].
apply: lasso_posed checked _ => u; apply: l1_subgradient => k.
have scales (v : 'cV_(width L)) : (mx (t_mu L) *m v) k 0 = mx (t_mu L) k k * v k 0 :> F.
  rewrite {1}diagonal mxE (bigD1 k) //= big1 => [|j]; first by rewrite addr0 mx_tabulate eqxx mx_entry.
  by rewrite eq_sym -val_eqE mx_tabulate => /negPf /= ->; rewrite ofQ0 mul0r.
have := positive k; move: share0; rewrite -(ofQ_ge0 (F := F)) -(ofQ_gt0 (F := F)) -mx_entry.
rewrite scales entryD entryN [soft_threshold _ _ _ _ _]mxE /=.
move: (ofQ _) (mx _ k k) (u k 0) => share metric a share0 metric0.
case: (leP (share / metric) a) => [high|/ltW high].
  rewrite max_l; last by combine (high +> high).
  by split; [apply: le_of_eq; algebra | combine (share0 +> share0) | algebra].
case: (leP a (- (share / metric))) => [low|/ltW low].
  rewrite max_r; last by combine (low +> low).
  by split; [combine (share0 +> share0) | apply: le_of_eq; algebra | algebra].
by rewrite oppr0 maxxx !mulr0; split=> //; [combine (metric *> high) | combine (metric *> low)].
Qed.

Lemma lasso_problem_posed {L F} : posed_check L -> prox_check L -> @well_posed (lasso_problem L F).
Proof.
move=> checked /orP [|/(diagonal_posed checked)] //; rewrite -(ofQ_eq0 (F := F)) => /eqP zero.
apply: lasso_posed checked _ => u; have -> : soft_threshold L F u = u.
  apply/matrixP => k j; rewrite ord1 mxE /= zero mul0r oppr0 addr0.
  by case: leP => // /ltW ->.
by rewrite subrr mulmx0; apply: l1_subgradient => k; rewrite zero mxE oppr0 !mul0r.
Qed.
