"""An extension whose command prints, as JSON, the names that the running Mercurial knows."""
import json
from mercurial import commands, registrar, revset, templatefilters, templatefuncs, templatekw

cmdtable = {}


@registrar.command(cmdtable)(b'vocabulary', [], norepo=True)
def vocabulary(ui):
    flags = lambda options: [[option[0].decode(), option[1].decode()] for option in options]
    names = lambda table: [name.decode() for name in table]
    known = {
        'commands': {name.decode(): flags(entry[1]) for name, entry in commands.table.items()},
        'globalFlags': flags(commands.globalopts),
        'settings': {section.decode(): names(items) for section, items in ui._knownconfig.items()},
        'predicates': names(revset.symbols),
        'keywords': names(templatekw.keywords),
        'functions': names(templatefuncs.funcs) + names(templatefilters.filters),
    }
    ui.write(json.dumps(known).encode())
