% A queue whose service rate is the sum of 1 to n, found by a loop.
\model{
  \constant{room}{3}
  \header{
    #include <math.h>
    static int triangle(int n) {
      int sum = 0; // C++ comments work too
      for (int i = 1; i <= n && i <= room; i++)
        sum += i;
      return sum \% 1000;
    }
  }
  \statevector{ \type{int}{n, spare} }
  \helpvalue{int}{speed}{triangle(n)}
  \initial{ spare = triangle(2); }
  \invariant{ n + spare == room }
  \transition{arrive}{ \condition{} \action{ while (next->n == n && next->spare) { next->n++; next->spare--; } } \rate{6} }
  \transition{serve}{ \condition{n} \action{ next->n--; next->spare++; } \rate{min(speed, 100)} }
}
\performance{
  \statemeasure{jobs}{ \estimator{mean} \expression{n} }
  \countmeasure{lost}{ \estimator{mean} \postcondition{next->n == n} \transition{arrive} }
}
