/* Guarded commands that synchronise, as PRISM's modules and JANI's automata have them, turned into events. */
#ifndef STEADY_MODEL_COMMANDS_H
#define STEADY_MODEL_COMMANDS_H

#include "common/model/model.h"

typedef struct {
    ExprId guard;
    ExprId weight; /* in discrete time, its share among the enabled commands; the branches' rates add up to this */
    ARRAY(Choice) branches;
} GuardedCommand;
typedef ARRAY(GuardedCommand) CommandList;

/* One way to act: each party takes part with one of its commands. */
typedef ARRAY(uint32_t) Party; /* indices into a CommandList */
typedef struct {
    uint32_t action;
    ARRAY(Party) parties;
} Rendezvous;
typedef ARRAY(Rendezvous) RendezvousList;

/* Adds the check that the rates of the branches add up to 1 wherever the guard holds. */
void command_check_sum(Model *model, const GuardedCommand *command, Place place);
/* Adds the events. In discrete time, a state's enabled combinations of commands share it by their weights;
 * returns the factor that this adds to every rate, or else EXPR_ONE. */
ExprId commands_add_events(Model *model, const CommandList *commands, const RendezvousList *list);

void commands_free(CommandList *commands);
void rendezvous_list_free(RendezvousList *list);

#endif
