(** Each statement with its proof. The script [check] fails unless Coq finds that none rests on an axiom. *)
From Hippo Require ModelError RandomSteps Connected Equivalence ProtocolsAgree Optimality Energy.
From Hippo Require Corrected Paired Envelopes Certificate ErratumA ErratumB Hypotheses.
From Hippo Require Import Statements.

Definition model_error F d : @model_error_holds F d := ModelError.model_error_bound.
Definition random_steps F B : @random_steps_holds F B := RandomSteps.random_steps.
Definition saddle_exists problem : @saddle_exists_holds problem := Connected.saddle_exists.
Definition spectrum_exists problem leader : @spectrum_exists_holds problem leader := Connected.spectrum_exists leader.
Definition equivalence problem : @equivalence_holds problem := Equivalence.equivalence.
Definition protocols_agree problem : @protocols_agree_holds problem := ProtocolsAgree.protocols_agree.
Definition optimality problem : @optimality_holds problem := Optimality.optimality.
Definition energy_identity problem : @energy_identity_holds problem := Energy.energy_identity.
Definition corrected problem leader : @corrected_holds problem leader := Corrected.corrected leader.
Definition paired problem leader : @paired_holds problem leader := Paired.paired leader.
Definition envelopes problem : @envelopes_holds problem := Envelopes.envelopes.
Definition certificate problem leader : @certificate_holds problem leader := Certificate.certified_rate leader.
Definition erratum_A F : @erratum_A_holds F := ErratumA.erratum_A F.
Definition erratum_B F : @erratum_B_holds F := ErratumB.erratum_B F.

(** The hypotheses hold on instances. *)
Definition instances := (Hypotheses.model_error_applied, Hypotheses.random_steps_applied, Hypotheses.saddle_applied,
  Hypotheses.spectrum_applied, Hypotheses.equivalence_applied, Hypotheses.protocols_agree_applied,
  Hypotheses.optimality_applied, Hypotheses.energy_applied, Hypotheses.corrected_applied, Hypotheses.paired_applied,
  Hypotheses.envelopes_applied, Hypotheses.instance_certificate_applied, Hypotheses.class_certificate_applied).

(** The numbers in values.json are values of the formal definitions. *)
Definition values := (@Rounds.paired_values, @Rounds.printed_values, Rates.eta_values, @Model.model_values,
  Hypotheses.cases_checked).

Print Assumptions model_error.
Print Assumptions random_steps.
Print Assumptions saddle_exists.
Print Assumptions spectrum_exists.
Print Assumptions equivalence.
Print Assumptions protocols_agree.
Print Assumptions optimality.
Print Assumptions energy_identity.
Print Assumptions corrected.
Print Assumptions paired.
Print Assumptions envelopes.
Print Assumptions certificate.
Print Assumptions erratum_A.
Print Assumptions erratum_B.
Print Assumptions instances.
Print Assumptions values.
