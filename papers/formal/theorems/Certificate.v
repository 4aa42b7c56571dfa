(** Theorem 11: the two inequalities of a certificate bound the run of [paired]. *)
From Hippo Require Import Step Expectation.

(** The input that stands for a change b of a map with curvature between 0 and [spread]. *)
Lemma sector_input {F : realFieldType} {d} {spread : F} {a b : 'cV[F]_d} : 0 <= <<b - 0 *: a, spread *: a - b>> ->
  exists2 u, b = spread *: u & 0 <= <<u, a - u>>.
Proof.
have [-> sector|nonzero sector] := eqVneq spread 0.
  by exists 0; rewrite ?dot0l ?scaler0 //; apply: sq_le0; apply: (same_slack sector); rewrite subr0 sub0r; products.
exists (spread^-1 *: b); first by rewrite scalerKV.
by apply: (same_slack (spread^-1 ^+ 2 *> sector)); rewrite mulr0; products.
Qed.

Section Certificate.
Context {problem : setup} {leader : agent} (C : certificate) {optimum : vec} {s : state}.
Hypotheses (posed : well_posed) (alone : holders = [set leader]) (sad : saddle optimum s).

Let holds : leader \in holders. Proof. by rewrite alone inE. Qed.

(** * The model is the iteration *)

Definition are_inputs (k : envelope) (f : vec -> vec) (J : mat) (start step : vec) (inputs : vec * vec) :=
  [/\ f start + J *m step - f optimum
      = slope k *m (start - optimum) + stiffness k *m step + secant_spread k *: inputs.1 + hessian_spread k *: inputs.2,
      0 <= <<inputs.1, start - optimum + (if newton_on_quadratic k then step else 0) - inputs.1>>
    & 0 <= <<inputs.2, step - inputs.2>>].

Lemma inputs_exist {k f J} start step : encloses k f J -> exists inputs, are_inputs k f J start step inputs.
Proof.
rewrite /are_inputs; case=> _ _ secants; case: ifP => _ => [[quadratic ->]|hessians].
  have [u rest sector] := sector_input (secants (start + step) optimum).
  exists (u, 0); split; rewrite /= ?dot0l -?rest //; last by rewrite (addrAC start).
  by apply: (same_gap (quadratic start (start + step))); vectors.
have [u rest sector] := sector_input (secants start optimum).
have [nu rest'] := sector_input (hessians step 0); rewrite subr0 => sector'.
by exists (u, nu); split; rewrite /= ?addr0 -?rest -?rest' //; vectors.
Qed.

Lemma leader_phi v memory :
  offsets leader s v memory (Phi leader) = - \sum_(j | j != leader) offsets leader s v memory (Phi j).
Proof.
apply/eqP; rewrite -addr_eq0 -(bigD1 leader (P := xpredT) (F := fun j => offsets leader s v memory (Phi j))) //=.
by apply/eqP/sum_flows => e; rewrite oppositeK (saddle_y _ _ sad); vectors.
Qed.

Section OneRound.
Variables (J : agent -> mat) (v : state) (memory : vec) (inputs : agent -> vec * vec).
Let v' := paired_round J setT v.
Hypotheses (enclosed : forall i, encloses (known C i) (grad i) (J i))
  (fitting : forall i, are_inputs (known C i) (grad i) (J i) (x (v i)) (x (v' i) - x (v i)) (inputs i))
  (prox_known : regularised C \/ (forall u slope, subgradient u slope -> slope = 0)).

Definition point_of := Point (offsets leader s v memory) (theta (v' leader) - optimum) (fst \o inputs) (snd \o inputs).
Let xi := point_of.

Lemma half_gapE e : half_gap xi e = 2^-1 *: (x (v (owner e)) - x (v (other e))).
Proof. by rewrite /half_gap /= !(saddle_x _ _ sad); vectors. Qed.

Lemma model_dxE i : model_dx leader C xi i = x (v' i) - x (v i).
Proof.
have [semiJ semi _ _] := enclosed i; have [modelled _ _] := fitting i.
rewrite /model_dx mulNmx -mulmxN; apply: (canLR (mulKmx (definite_unit (system_definite posed i semi)))).
have := local_step_system posed i (v i) (\sum_(e | owner e == i) w v e) semiJ; rewrite -full_round_own -/v'.
have -> : \sum_(e | owner e == i) w v e
    = xi (Phi i) + \sum_(e | owner e == i) K e.1 *m half_gap xi e + \sum_(e | owner e == i) y s e.
  by rewrite [xi _]/=; termwise => e _; rewrite w_split half_gapE; vectors.
move: (x (v' i) - _) modelled (\sum_(e | _) K _ *m _) => step modelled tensions; rewrite !system_mul.
move: (\sum_(e | _) K _ *m _) => edges solved.
apply: (same_gap (congr2 +%R (congr2 +%R modelled (saddle_balance _ _ sad i)) (esym solved))).
rewrite /if_holder alone inE; case: eqP => [->|_]; rewrite -?(leader_phi v memory : xi _ = - \sum_(j | _) xi _).
all: by move: (xi (Phi _)) => phi; rewrite /= (saddle_x _ _ sad) ?(saddle_theta _ _ sad); vectors.
Qed.

Lemma model_dyE e : model_dy leader C xi e = y v' e - y v e.
Proof.
rewrite /model_dy model_dxE half_gapE full_round_y w_split -/v'; move: (own v') => a'.
by case: e => k []; rewrite /opposite /=; vectors.
Qed.

Lemma leader_dual : lambda (v' leader) = lambda (v leader) + mu leader *m (x (v' leader) - theta (v' leader)).
Proof. by rewrite full_round_own; apply: local_step_lambda. Qed.

Lemma leader_subgradient : subgradient (theta (v' leader)) (lambda (v' leader)).
Proof. by rewrite full_round_own; apply: local_step_subgradient. Qed.

Lemma model_thetaE : model_theta leader C xi = theta (v' leader) - optimum.
Proof.
rewrite /model_theta; case: ifP prox_known => // _ [] // flat.
have /eqP := flat _ _ leader_subgradient; rewrite leader_dual addr_eq0 => /eqP dual.
rewrite model_dxE [xi _]/= [xi _]/= (flat _ _ (saddle_subgradient sad holds)) subr0 dual mulmxN (saddle_x _ _ sad).
by rewrite mulKmx ?(definite_unit (mu_definite posed _)) //; move: v' => u; vectors.
Qed.

Lemma model_lambdaE : model_lambda leader C xi = lambda (v' leader) - lambda (s leader).
Proof.
by rewrite /model_lambda model_thetaE model_dxE leader_dual; move: v' => u; rewrite /= (saddle_x _ _ sad); vectors.
Qed.

Lemma sum_awake_tips (A : {set agent}) (weight : tip -> R) :
  \sum_(i in A) \sum_(e | owner e == i) weight e *: model_dy leader C xi e
  = \sum_e weight e *: (y (paired_round J A v) e - y v e).
Proof.
rewrite -(sum_owners (fun _ e => weight e *: _)) big_mkcond; apply: eq_bigr => i _.
under [RHS]eq_bigr => e /eqP owns do rewrite round_y owns.
case: (i \in A); first by apply: eq_bigr => e _; rewrite model_dyE.
by rewrite big1 // => e _; rewrite subrr scaler0.
Qed.

Lemma round_offsets (A : {set agent}) b :
  offsets leader s (paired_round J A v) (if leader \in A then lambda (v' leader) - lambda (s leader) else memory) b
  = xi b + \sum_(i in A) change leader C xi i b.
Proof.
have only j (f : agent -> vec) : \sum_(i in A) (if i == j then f i else 0) = if j \in A then f j else 0.
  by rewrite big_mkcond -(sum_only j (fun i => if i \in A then f i else 0)); apply: eq_bigr => i _; do 2 case: ifP.
case: b => [j|||j||k]; rewrite /change /offsets ?only ?sum_awake_tips ?(round_own J A) -/v'.
all: rewrite ?model_dxE ?model_thetaE ?model_lambdaE; move: v' (paired_round J A v) => full u /=.
1-3,5: by case: ifP => _; rewrite ?(saddle_theta _ _ sad); vectors.
- rewrite !(big_mkcond (fun e => owner e == j)) !sum_tips; termwise => k _; rewrite /other /owner /opposite /=.
  by case: (source k == j); case: (target k == j) => /=; vectors.
- rewrite sum_tips (bigD1 k) //= big1 ?eqxx /= => [|k' /negPf -> /=]; vectors.
Qed.

(** * The sectors *)

(** Psi, at a pair (theta, lambda) with lambda in the subdifferential at theta. *)
Definition bregman (a : local) := g optimum - g (theta a) + <<lambda a, theta a - optimum>>.

Lemma bregman_rise {a a'} : subgradient (theta a) (lambda a) -> domain (theta a') ->
  bregman a' - bregman a <= <<theta a' - optimum, lambda a' - lambda a>>.
Proof.
move=> [_ below] /below bound; rewrite /bregman.
have -> : <<theta a' - optimum, lambda a' - lambda a>>
  = <<lambda a', theta a' - optimum>> - <<lambda a, theta a - optimum>> - <<lambda a, theta a' - theta a>> by products.
combine bound.
Qed.

Lemma bregman_saddle : bregman (s leader) = 0.
Proof. by rewrite /bregman (saddle_theta _ _ sad) !subrr dot0r addr0. Qed.

Lemma bregman_ge0 {a} : subgradient (theta a) (lambda a) -> 0 <= bregman a.
Proof.
case=> _ /(_ _ (saddle_subgradient sad holds).1) bound; rewrite /bregman.
have -> : <<lambda a, theta a - optimum>> = - <<lambda a, optimum - theta a>> by products.
combine bound.
Qed.

Lemma sectors_bound {law last} : certifies leader C law ->
  subgradient (theta last) (lambda last) -> memory = lambda last - lambda (s leader) ->
  bregman (v' leader) + tau_memory C * (bregman (v' leader) - bregman last) <= sectors leader C xi.
Proof.
move=> /multipliers [memory0 positive] before remembered; rewrite -[X in X <= _]addr0.
rewrite /sectors model_thetaE model_lambdaE; apply: add_le; last first.
  apply: sumr_ge0 => i _; have [[? ?] [_ secant hessian]] := (positive i, fitting i).
  by rewrite /secant_argument model_dxE [xi _]/= (saddle_x _ _ sad); sign.
have inside := leader_subgradient.1.
have := bregman_rise (saddle_lambda _ _ sad _ holds) inside; rewrite bregman_saddle subr0 => prox.
by rewrite [xi _]/= remembered opprB subrKA; apply: (prox +> tau_memory C *> bregman_rise before inside).
Qed.
End OneRound.

(** * The Lyapunov function *)

Lemma P_form_sum (A : {set agent}) (u u' : block -> vec) (D : agent -> block -> vec) :
  (forall a b, P C a b = (P C b a)^T) -> (forall b, u' b = u b + \sum_(i in A) D i b) ->
  P_form C u' u'
    = P_form C u u + 2 * (\sum_(i in A) P_form C u (D i)) + \sum_(i in A) \sum_(j in A) P_form C (D i) (D j).
Proof.
move=> symmetric moved.
have swap f h : P_form C f h = P_form C h f.
  rewrite /P_form exchange_big; apply: eq_bigr => a _; apply: eq_bigr => b _.
  by rewrite dotC dot_adjoint -symmetric.
have linear f : P_form C u' f = P_form C u f + \sum_(i in A) P_form C (D i) f.
  rewrite /P_form [X in _ = _ + X]exchange_big -big_split; apply: eq_bigr => a _ /=.
  by rewrite [X in _ = _ + X]exchange_big -big_split; apply: eq_bigr => b _; rewrite moved dotDl dot_suml.
rewrite linear swap linear; under [X in _ + X = _]eq_bigr do rewrite swap linear.
rewrite big_split /= [X in _ + (_ + X) = _]exchange_big /=; under [X in _ + X + _ = _]eq_bigr do rewrite swap.
algebra.
Qed.

Context law (J : seq {set agent} -> agent -> mat) (start : state)
  (certified : certifies leader C law) (enclosed : forall past i, encloses (known C i) (grad i) (J past i))
  (prox_known : regularised C \/ (forall u slope, subgradient u slope -> slope = 0)).

Let v := run (paired_round \o J) start.
Let p := awake law leader.

(** The leader's variables as its last step left them, or the saddle point's before its first. *)
Fixpoint remembered (h : seq {set agent}) :=
  if h is A :: past then if leader \in A then paired_round (J past) setT (v past) leader else remembered past
  else s leader.
Let offsets_at h := offsets leader s (v h) (lambda (remembered h) - lambda (s leader)).
Definition lyapunov h := P_form C (offsets_at h) (offsets_at h) + 2 * (1 + tau_memory C) / p * bregman (remembered h).

Lemma remembered_subgradient h : subgradient (theta (remembered h)) (lambda (remembered h)).
Proof.
elim: h => [|A past IH]; first exact: (saddle_lambda _ _ sad).
by rewrite /remembered -/remembered; case: ifP => // _; apply: leader_subgradient.
Qed.

Lemma leader_wakes : 0 < p.
Proof.
have [[contracting _ fading] [memory0 _]] := (numbers _ _ _ certified, multipliers _ _ _ certified).
by apply: lt_le_trans fading; rewrite -subr_gt0 in contracting; sign.
Qed.

Lemma rho_ge0 : 0 <= rho C.
Proof.
have [[contracting _ fading] [memory0 _]] := (numbers _ _ _ certified, multipliers _ _ _ certified).
combine (fading +> awake_le1 law leader +> tau_memory C *> ltW contracting).
Qed.

Lemma lyapunov_falls past : \sum_A chance law A * lyapunov (A :: past) <= rho C * lyapunov past.
Proof.
pose full := paired_round (J past) setT (v past); pose memory := lambda (remembered past) - lambda (s leader).
have [inputs fitting] := fin_all_exists
  (fun i => inputs_exist (x (v past i)) (x (full i) - x (v past i)) (enclosed past i)).
pose xi := point_of (J past) (v past) memory inputs; pose D := change leader C xi.
pose weight := 2 * (1 + tau_memory C) / p.
have -> : \sum_A chance law A * lyapunov (A :: past) = \sum_A chance law A * P_form C xi xi
    + 2 * (\sum_A chance law A * (\sum_(i in A) P_form C xi (D i)))
    + \sum_A chance law A * (\sum_(i in A) \sum_(j in A) P_form C (D i) (D j))
    + weight * (\sum_A chance law A * if leader \in A then bregman (full leader) else bregman (remembered past)).
  termwise => A _; rewrite /lyapunov -/weight (P_form_sum A xi _ D (P_symmetric _ _ _ certified)) => [|b].
    by rewrite -fun_if; algebra.
  by rewrite -(round_offsets _ _ _ _ (enclosed past) fitting prox_known) /offsets_at /remembered; case: ifP.
rewrite mean_const mean_sum mean_double_sum mean_if /lyapunov -[offsets_at past]/(offset xi) /weight -/p.
have [_ _] := numbers _ _ _ certified; rewrite -/p => fading; have p0 := leader_wakes.
have before := remembered_subgradient past; have before0 := bregman_ge0 before.
have sector := sectors_bound _ _ memory _ (enclosed past) fitting prox_known certified before erefl.
have := falls _ _ _ certified xi; rewrite /excess => inequality.
combine (inequality +> (2 : R) *> sector +> (2 * bregman (remembered past) / p) *> fading).
Qed.

Lemma lyapunov_covers h : \sum_i sq (x (v h i) - optimum) <= cover C * lyapunov h.
Proof.
have [[_ cover0 _] [memory0 _]] := (numbers _ _ _ certified, multipliers _ _ _ certified); have p0 := leader_wakes.
have := covers _ _ _ certified (offsets_at h); under eq_bigr do rewrite /= (saddle_x _ _ sad).
move=> covered; rewrite /lyapunov.
combine (covered +> (cover C * 2 * (1 + tau_memory C) / p) *> bregman_ge0 (remembered_subgradient h)).
Qed.

Lemma lyapunov_start : lyapunov [::] = P_form C (offsets leader s start 0) (offsets leader s start 0).
Proof. by rewrite /lyapunov /offsets_at /= subrr bregman_saddle mulr0 addr0. Qed.
End Certificate.

Theorem certified_rate {problem : setup} leader : certificate_holds leader.
Proof.
move=> posed alone C law J v optimum s certified enclosed prox_known sad t.
apply: le_trans (mean_le law t _ _ (lyapunov_covers C posed alone sad law J v certified)) _.
have [_ /ltW cover0 _] := numbers _ _ _ certified.
rewrite mean_scale -mulrA -(lyapunov_start C sad law J) (mulrC _ (_ ^+ t)); apply: scale_le cover0.
exact: (mean_geometric law (rho_ge0 C law certified)
  (lyapunov_falls C posed alone sad law J v certified enclosed prox_known)).
Qed.
