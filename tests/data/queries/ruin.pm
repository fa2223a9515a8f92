// The gambler's ruin. With r = (1 - p) / p, the gambler reaches N from n with probability (1 - r^n) / (1 - r^N).
dtmc
const int N;
const int start;
const double p;
module gambler
  n : [0..N] init start;
  [] n>0 & n<N -> p : (n'=n+1) + 1-p : (n'=n-1);
  [] n=0 | n=N -> true;
endmodule
rewards "steps" true : 1; endrewards
rewards "games" n>0 & n<N : 1; endrewards
