#include "outlet.h"

#include "combine.h"
#include "report.h"

void omt_outcome_make(omt_outcome *outcome, const omt_set *set, const omt_method *method)
{
    outcome->set = set->slot.set;
    outcome->frames = set->slot.size;
    outcome->completed_s = set->completed_s;
    int err = set->failure ? OMT_FAIL_MEMORY(&outcome->failure)
                           : omt_reading_create(&outcome->reading, set, method, &outcome->failure);
    if (!err && method->settings.analysis.combine_sets == 1) {
        omt_report_make(&outcome->result, outcome->reading, method, &outcome->failure);
        omt_reading_destroy(&outcome->reading);
    }
}

static void deliver(omt_outlet *outlet, const omt_outcome *outcome)
{
    omt_ledger *ledger = outlet->ledger;
    if (!outcome->result) {
        omt_ledger_lose(ledger, OMT_FATE_SET_REFUSED, outcome->frames, outcome->set, &outcome->failure);
        return;
    }
    outcome->result->sequence = omt_ledger_count(ledger, &ledger->results, 1) - 1;
    outcome->result->completed_s = outcome->completed_s;
    omt_scatter_follow(outcome->result, &outlet->history);
    omt_ledger_count(ledger, &ledger->fates[OMT_FATE_PROCESSED], outcome->frames);
    ledger->sink.result(ledger->sink.user, outcome->result);
}

void omt_outlet_flush(omt_outlet *outlet)
{
    omt_reading *total = outlet->total;
    if (!total)
        return;
    omt_combine_finish(total, omt_reading_has_measured_errors(total, outlet->method));
    omt_outcome outcome = {
        .set = total->set, .frames = total->sets * total->frames_per_set, .completed_s = outlet->completed_s};
    omt_report_make(&outcome.result, total, outlet->method, &outcome.failure);
    omt_reading_destroy(&outlet->total);
    deliver(outlet, &outcome);
}

void omt_outlet_take(omt_outlet *outlet, omt_outcome *outcome)
{
    const omt_analysis_settings *analysis = &outlet->method->settings.analysis;
    if (!outcome->reading) {
        deliver(outlet, outcome);
        return;
    }
    if (outlet->total && !omt_combine_accepts(outlet->total, outcome->reading))
        omt_outlet_flush(outlet);
    if (!outlet->total) {
        outlet->total = outcome->reading;
        outcome->reading = NULL;
    } else if (omt_combine_add(outlet->total, outcome->reading, analysis->phase == OMT_PHASE_FREE)) {
        omt_error_set(&outcome->failure, "out of memory");
        deliver(outlet, outcome);
    }
    outlet->completed_s = outcome->completed_s;
    omt_reading_destroy(&outcome->reading);
    if (outlet->total->sets == analysis->combine_sets)
        omt_outlet_flush(outlet);
}

void omt_outlet_clear(omt_outlet *outlet)
{
    omt_reading_destroy(&outlet->total);
    omt_history_clear(&outlet->history);
}
