"""The English, Spanish and French that can be read. Patterns match text without capitals, accents or punctuation.

A word that is not here leaves its sentence unanswered. So add a word to `SUBJECTS` or `FILLER` only if it could not
carry a grievance of its own.
"""

import re

from disputes.models import SavedReply

Topic = SavedReply.Topic


def _any(*patterns: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


# What a finding can cover. Each takes its words out of the sentence in turn, so a longer phrase comes first.
SUBJECTS = {
    "claim_lost_profit": _any(
        r"(?:lost|missed|potential) profits?|(?:would|could) have (?:made|earned|gained)",
        r"lucro cesante|(?:beneficios?|ganancias?) perdid[oa]s?|(?:habria|hubiera) ganado",
        r"manque a gagner|(?:gains?|profits?) (?:perdus?|manques?)|aurais gagne",
    ),
    "claim_other_quotes": _any(r"(?:an)?other brokers?|otros? brokers?|autres? (?:courtier|broker)s?"),
    "instruction": _any(
        r"(?:could ?n ?o?t|can ?n?o? ?t|unable to|tried to) (?:close|open|modify|cancel|delete|place)",
        r"requot\w+|off quotes|rejected|declined|instructions?",
        r"(?:no pude|no podia|intente) (?:cerrar|abrir|modificar|cancelar)|recotiza\w+|rechazad[oa]|instruccion",
        r"(?:pas pu|impossible de?|essaye de?) (?:fermer|cloturer|ouvrir|modifier|annuler)|recotations?|rejetee?",
    ),
    "not_executed": _any(
        r"(?:not|never|n t) (?:been |get |got )?(?:execut|fill|trigger|activat|clos|open)\w*",
        r"(?:no|nunca) (?:se |fue |ha |han |sido )*(?:ejecut|activ|cerr|abr|abiert|salt)\w+",
        r"(?:pas|jamais) (?:ete )?(?:execut|declench|ferm|clotur|ouvert)\w*",
    ),
    "stop_out": _any(
        r"stop ?out|margin(?: call| level)?|equity|liquidat\w+",
        r"(?:llamada de |nivel de )?margen|liquidad[oa]s?|liquidacion|(?:appel de |niveau de )?marge|liquidee?s?",
    ),
    "pending_order": _any(
        r"(?:buy|sell) (?:stop|limit)|pending|limit|pendiente|limitada|limite|en attente|trailing stop"
    ),
    "stop_loss": _any(r"stop ?loss|sl|stop de perdidas?"),
    "take_profit": _any(r"take ?profit|tp|toma de (?:beneficios|ganancias)|prise de (?:profit|benefices?)"),
    "stop": _any(r"stopped out|(?:was|got) stopped|(?:my|the|mi|el|mon|le) stop"),
    "swap": _any(r"swaps?|rollovers?|overnight|nights?|noches?|nuits?"),
    "commission": _any(r"commissions?|comision(?:es)?"),
    "charge": _any(r"fees?|(?:over)?charged?|cargos?|cobr(?:o|ado|aron)|frais|factur(?:e|ee|es)|prelevee?s?"),
    "spread": _any(r"spreads?|widened|wide|diferencial|ecart"),
    "spike": _any(r"spikes?|(?:bad|error|false) (?:tick|quote)|wick|pico|mecha|pic|meche"),
    "opening": _any(r"open(?:ed|ing)?|bought|sold|abri|abrio|abiert[oa]|apertura|ouverte?|ouverture"),
    "closing": _any(r"clos(?:e|ed|ing)|cerr(?:o|ad[oa]s?|aron)|cierre|fermee?s?|fermeture|cloturee?s?"),
    "price": _any(
        r"prices?|quotes?|market|bid|level|(?:my|the) chart|execut\w+|fill(?:ed)?|triggered|hit|reach(?:ed)?|touched",
        r"went|traded|existed|slippage|slipped|gap|(?:\d+ )?(?:pips?|points?|puntos?)",
        r"precios?|cotizacion(?:es)?|mercado|nivel|(?:mi|el) grafico|ejecu(?:to|tad[oa]|cion)|activ(?:o|ad[oa])|salto",
        r"alcanz(?:o|ado)|lleg(?:o|ado)|toc(?:o|ado)|existi(?:o|do)|deslizamiento",
        r"prix|cours|cotations?|marche|niveau|(?:mon|le) graphique|declenchee?|atteint|touchee?|existe|glissement",
    ),
    "remedy": _any(
        r"(?:please|i (?:want|request|claim|ask for|would like)) (?:a |my |the )?(?:refund|compensation|money back)",
        r"please (?:reimburse|compensate)|i (?:lost|claim)|(?:my|the) loss",
        r"(?:quiero|solicito|pido) (?:el |un |la |una )?(?:reembolso|devolucion|compensacion)|perdi|reclamo",
        r"(?:demande|veux|souhaite) (?:le |un )?remboursement|merci de me rembourser|ai perdu|reclame",
    ),
}

# These say nothing by themselves.
FILLER = _any(
    r"i|me|my|you|your|it|its|this|that|which|there|the|an?|and|but|so|as|at|on|in|of|to|by|for|from|with|when|than",
    r"is|was|were|be|been|has|have|had|did|should|got|not|never|(?:was|did|should|is)n t|though|although|even|because",
    r"wrong(?:ly)?|incorrect(?:ly)?|worse|too|high(?:er)?|low(?:er)?|above|below|far|such|real|mistake|error",
    r"tickets?|orders?|positions?|trade|deal|lots?|buy|sell|long|short|number|today|yesterday|utc|gmt",
    r"mi|el|la|los|las|lo|un|una|es[aet]|est[aeo]|que|y|pero|de|del|al|en|con|por|se|fue|ha|sido|era|tuvo|no|nunca",
    r"aunque|porque|cuando|mal|peor|incorrect[oa]|errone[oa]|demasiado|alt[oa]|orden|posicion|operacion|lotes?",
    r"compra|venta|numero|hoy|ayer",
    r"je|j|mon|ma|le|l|les|une|ce|cet|cette|qu|qui|et|mais|du|d|au|sur|par|ete|etait|eu|n|ne|pas|jamais|alors|s",
    r"mauvais|incorrecte|erronee?|trop|eleve|ordre|achat|vente|hier",
)
COURTESY = _any(
    r"hello|hi|dear|sirs?|or madam|madam|good (?:morning|afternoon|evening)|thanks|thank you|many thanks|please",
    r"(?:kind |best )?regards|(?:yours )?(?:sincerely|faithfully)|(?:check|investigate|look into)(?: it| this)?",
    r"hola|buen[oa]s (?:dias|tardes|noches)|estimad[oa]s?|senores|(?:muchas )?gracias|por favor|(?:un )?saludos?",
    r"atentamente|bonjour|bonsoir|madame|monsieur|merci(?: d avance)?|(?:bien )?cordialement|s il vous plait",
)
# "I never opened it" is made of a trade's words, yet no price answers it.
DISOWNED = _any(
    r"i (?:have |had )?(?:never|did not|didn t|not) (?:open|clos|order|trad|buy|bought|sell|sold|ha[dv])\w*",
    r"not (?:by )?(?:me|my)|no abri|nunca abri|no es mi|je n ai (?:pas|jamais)|pas (?:mon|ma)",
)

# These only name a point that is unanswered, to choose the replies that suit it.
TOPICS = {
    Topic.PLATFORM: _any(
        r"apps?|platform|terminal|mt[45]|metatrader|fr(?:oze|eez)\w*|crash\w*|(?:dis)?connect\w*|log ?in|lag\w*",
        r"aplicacion|plataforma|congel\w+|colg\w+|(?:des)?conexion|application|appli|plateforme|fige\w*|plantee?",
        r"(?:de)?connexion",
    ),
    Topic.SUPPORT: _any(
        r"support|helpdesk|chat|nobody|no one|unanswered|no (?:reply|answer|response)|phoned|called",
        r"soporte|nadie|atencion al cliente|sin respuesta|llame|assistance|service client|personne|sans reponse",
    ),
    Topic.CONDUCT: _any(
        r"rude\w*|insult\w*|impolite|hung up|pressur\w+|shout\w*|groser\w+|maleducad\w+|impolie?|grossier\w*|raccroche"
    ),
    Topic.PAYMENTS: _any(r"withdr[ae]w\w*|deposit\w*|payout|retir\w+|ingreso|retraits?|depots?|virement"),
    Topic.BONUS: _any(r"bonus\w*|promo\w*|bonos?|bonificacion"),
    Topic.ACCOUNT: _any(
        r"account (?:\w+ ){0,3}(?:blocked|locked|suspended|closed)|(?:blocked|locked|suspended|closed?) my account",
        r"cuenta (?:\w+ ){0,3}(?:bloqueada|suspendida)|bloque\w+ (?:mi cuenta|mon compte)|compte (?:\w+ ){0,3}bloque",
    ),
    Topic.LOST_PROFIT: _any(
        SUBJECTS["claim_lost_profit"].pattern, r"profit (?:that )?i|(?:di)?stress|damages|estres|danos|prejudice"
    ),
    Topic.OTHER_QUOTES: _any(SUBJECTS["claim_other_quotes"].pattern, r"tradingview|bloomberg|reuters"),
    Topic.ESCALATION: _any(
        r"ombudsman|regulator|lawyer|solicitor|court|fca|cysec|abogado|regulador|cnmv|avocat|mediateur|amf|tribunal"
    ),
}
