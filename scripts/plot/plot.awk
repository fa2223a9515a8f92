# Turns a CSV table into commands for gnuplot. steady-plot passes its options in the environment.
# A picture is a column of panels, a panel holds series, and a series holds points.

function fail(status, message) {
    print "steady-plot: error: " message >"/dev/stderr"
    failure = status
    exit status
}

function is_number(text) {
    return text ~ /^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$/
}

# Within single quotes gnuplot runs nothing and expands nothing.
function quoted(text) {
    gsub(/[[:cntrl:]]/, " ", text)
    gsub(/'/, "''", text)
    return "'" text "'"
}

function split_csv(line, fields,    count, field) {
    for (line = line ","; line != ""; fields[++count] = field) {
        sub(/^[ \t]+/, "", line)
        if (match(line, /^"([^"]|"")*"[ \t]*,/)) {
            field = substr(line, 2, RLENGTH - 2)
            line = substr(line, RLENGTH + 1)
            sub(/"[ \t]*$/, "", field)
            gsub(/""/, "\"", field)
        } else {
            field = substr(line, 1, index(line, ",") - 1)
            line = substr(line, length(field) + 2)
            sub(/[ \t]+$/, "", field)
        }
    }
    return count
}

function add_point(panel, series, x, y) {
    if (!is_number(y) || (log_axes ~ /y/ && y + 0 <= 0) || (log_axes ~ /x/ && x + 0 <= 0))
        return
    if (x == "true" || x == "false")
        x = x == "true"
    if (!is_number(x))
        fail(1, input ": '" x "' is no value for " x_label[panel])
    if (!(panel in series_count))
        panels[++panel_count] = panel
    if (!((panel, series) in point_count))
        series_name[panel, ++series_count[panel]] = series
    point[panel, series, ++point_count[panel, series]] = x " " y
    if (x != int(x))
        has_fractions[panel] = 1
    if (!(panel in least) || x + 0 < least[panel])
        least[panel] = x + 0
    if (!(panel in most) || x + 0 > most[panel])
        most[panel] = x + 0
}

function collect_history(    row, i) {
    log_axes = log_axes "y"
    x_label["size"] = "sweep"
    for (row = 1; row <= rows; row++)
        for (i = 1; i <= columns; i++)
            if (name[i] ~ /change|error|residual/)
                add_point("size", name[i], cell[row, column["sweep"]], cell[row, i])
}

# The constants that vary, but for the one in the column `left_out`.
function series_of(row, left_out,    i, text) {
    for (i = 1; i < measure_column; i++)
        if (i != left_out && distinct[i] > 1)
            text = text (text == "" ? "" : ", ") name[i] " = " cell[row, i]
    return text
}

function choose_across(    i, best, wanted) {
    wanted = ENVIRON["PLOT_ACROSS"]
    if (wanted != "" && !(wanted in column && column[wanted] < measure_column))
        fail(2, input " has no constant '" wanted "'")
    if (wanted != "")
        return column[wanted]
    for (i = 1; i < measure_column; i++)
        if (distinct[i] > 1 && (!best || distinct[i] > distinct[best]))
            best = i
    return best
}

function is_wanted(measure) {
    return ENVIRON["PLOT_MEASURES"] == "" || index("\n" ENVIRON["PLOT_MEASURES"], "\n" measure "\n")
}

# A row of a distribution has a name such as "n=3".
function collect_measures(    across, row, measure, value, subject, outcome, panel) {
    across = choose_across()
    for (row = 1; row <= rows; row++) {
        measure = cell[row, measure_column]
        value = cell[row, measure_column + 1]
        if (cell[row, columns] == "unconverged")
            continue
        subject = match(measure, /=(-?[0-9][-+.e0-9]*|true|false)$/) ? substr(measure, 1, RSTART - 1) : ""
        outcome = substr(measure, length(subject) + 2)
        if (subject != "" && is_wanted(subject)) {
            panel = "probability of " subject
            x_label[panel] = subject
            is_distribution[panel] = 1
            add_point(panel, series_of(row, 0), outcome, value)
        } else if (across && is_wanted(measure) && (subject == "" || ENVIRON["PLOT_MEASURES"] != "")) {
            x_label[measure] = name[across]
            add_point(measure, series_of(row, across), cell[row, across], value)
        }
    }
}

function draw_panel(panel,    i, j, series, count, bars, style, span, margin) {
    count = series_count[panel]
    bars = panel in is_distribution && count == 1 && log_axes == "" && point_count[panel, series_name[panel, 1]] <= 100
    span = most[panel] - least[panel]
    print "set xlabel " quoted(x_label[panel]) "\nset ylabel " quoted(panel in is_distribution ? "probability" : panel)
    print "set xtics " (span <= 12 && !(panel in has_fractions) && log_axes !~ /x/ ? 1 : "autofreq")
    print "set yrange [" (panel in is_distribution && log_axes !~ /y/ ? 0 : "*") ":*]"
    margin = span == 0 ? 1 : bars && !(panel in has_fractions) ? 0.6 : 0
    print "set xrange [" (margin && log_axes !~ /x/ ? least[panel] - margin ":" most[panel] + margin : "*:*") "]"
    for (i = 1; i <= count; i++) {
        series = series_name[panel, i]
        style = bars ? "boxes" : point_count[panel, series] > 40 ? "lines lw 2" : "linespoints lw 2 pt 7 ps 0.6"
        printf "%s '-' smooth unique with %s title %s", (i == 1 ? "plot" : ","), style, quoted(series)
    }
    print ""
    for (i = 1; i <= count; i++) {
        series = series_name[panel, i]
        for (j = 1; j <= point_count[panel, series]; j++)
            print point[panel, series, j]
        print "e"
    }
}

function draw(    i, colours) {
    print "set encoding utf8"
    print "set terminal " ENVIRON["PLOT_TERMINAL"] " size 760," 100 + 300 * panel_count \
        " noenhanced font 'sans,12' background 'white'"
    split("0072b2 d55e00 009e73 cc79a7 e69f00 56b4e9 000000 999999", colours) # Okabe and Ito's, safe for colour blindness
    for (i = 1; i <= 8; i++)
        print "set linetype " i " linecolor rgb '#" colours[i] "'"
    print "set border 3\nset tics nomirror out\nset grid linetype 1 linecolor rgb '#e4e4e4'"
    print "set key outside right top Left reverse\nset style fill solid 0.85 noborder\nset boxwidth 0.8 relative"
    if (log_axes ~ /x/)
        print "set logscale x"
    if (log_axes ~ /y/)
        print "set logscale y\nset format y '%.0e'"
    print "set multiplot layout " panel_count ",1 title " quoted(ENVIRON["PLOT_TITLE"])
    for (i = 1; i <= panel_count; i++)
        draw_panel(panels[i])
    print "unset multiplot"
}

BEGIN {
    CONVFMT = "%.15g"
    input = ENVIRON["PLOT_INPUT"]
    log_axes = ENVIRON["PLOT_LOG_AXES"]
}

/^[ \t]*$/ { next }

# A quoted field may run over several lines.
{
    while (gsub(/"/, "\"") % 2 && (getline more) > 0)
        $0 = $0 " " more
}

!columns {
    columns = split_csv($0, name)
    for (i = 1; i <= columns; i++)
        column[name[i]] = i
    if (name[columns - 3] == "measure" && name[columns - 2] == "value")
        measure_column = columns - 3
    else if (!("sweep" in column))
        fail(1, input ":" NR ": this is not the header of a table from --csv, or of a log from --log")
    next
}

{
    if (split_csv($0, fields) != columns)
        fail(1, input ":" NR ": expected " columns " fields")
    rows++
    for (i = 1; i <= columns; i++) {
        cell[rows, i] = fields[i]
        if (i < measure_column && !seen[i, fields[i]]++)
            distinct[i]++
    }
}

END {
    if (failure)
        exit failure
    if (measure_column)
        collect_measures()
    else
        collect_history()
    if (!panel_count)
        fail(1, input " has nothing to draw" (ENVIRON["PLOT_MEASURES"] != "" ? " by that name" : "") \
            ": that takes a measure at several points, a distribution, or a log of sweeps")
    if (panel_count > 24)
        fail(2, input " has " panel_count " measures, too many for one picture; choose some with --measure")
    draw()
}
