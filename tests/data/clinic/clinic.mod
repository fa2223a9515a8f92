% examples/clinic.pnpro
\model{
  \constant{N}{3}
  \statevector{ \type{short}{Well, Triage, Doctor, Nurses} }
  \initial{ Well = N; }
  \transition{fall_ill}{ \condition{Well} \action{ next->Well--; next->Triage++; } \rate{Well / 2.0} }
  \transition{serious}{ \condition{Triage} \action{ next->Triage--; next->Doctor++; } \weight{1} }
  \transition{mild}{ \condition{Triage} \action{ next->Triage--; next->Nurses++; } \weight{3} }
  \transition{treat}{ \condition{Doctor} \action{ next->Doctor--; next->Well++; } \rate{2} }
  \transition{nurse}{ \condition{Nurses} \action{ next->Nurses--; next->Well++; } \rate{Nurses < 2 ? Nurses : 2} }
}
