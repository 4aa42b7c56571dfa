(** The proof of each statement. The script [check] has Coq confirm that each has exactly its statement's type,
    and that none rests on an axiom. *)
From Hippo Require ModelError RandomSteps Connected Equivalence ProtocolsAgree Optimality Energy LossyEnergy.
From Hippo Require Zeta Corrected Paired Envelopes Certificate ErratumA ErratumB Hypotheses.

Definition model_error := @ModelError.model_error_bound.
Definition random_steps := @RandomSteps.random_steps.
Definition saddle_exists := @Connected.saddle_exists.
Definition spectrum_exists := @Connected.spectrum_exists.
Definition equivalence := @Equivalence.equivalence.
Definition protocols_agree := @ProtocolsAgree.protocols_agree.
Definition optimality := @Optimality.optimality.
Definition energy_identity := @Energy.energy_identity.
Definition lossy_energy := @LossyEnergy.lossy_energy.
Definition zeta_exists := @Zeta.zeta_exists.
Definition corrected := @Corrected.corrected.
Definition paired := @Paired.paired.
Definition envelopes := @Envelopes.envelopes.
Definition certificate := @Certificate.certified_rate.
Definition erratum_A := @ErratumA.erratum_A.
Definition erratum_B := @ErratumB.erratum_B.

(** The numbers in values.json are values of the formal definitions. *)
Definition values := (@Rounds.paired_values, @Rounds.printed_values, Rates.eta_values, @Model.model_values,
  Hypotheses.cases_checked).
