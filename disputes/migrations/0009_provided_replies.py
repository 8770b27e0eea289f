from typing import Any

from django.db import migrations

# Title, topics, then the text in English, Spanish and French. None states a fact of the case: a blank stands for it.
REPLIES = [
    (
        "The app or the connection",
        ["platform"],
        "You also told us of trouble with the platform. We are sorry to hear it. On that point: [what our records show for that time].",
        "También nos comunicó un problema con la plataforma, y lo lamentamos. Sobre este punto: [lo que muestran nuestros registros de ese momento].",
        "Vous nous avez aussi signalé un problème avec la plateforme, et nous en sommes désolés. Sur ce point : [ce que montrent nos registres à ce moment-là].",
    ),
    (
        "No answer from support",
        ["support"],
        "You told us that you could not get an answer from us. We are sorry that this was your experience. On that point: [what we found about your calls or messages].",
        "Nos dice que no consiguió que le respondiéramos. Lamentamos que esa haya sido su experiencia. Sobre este punto: [lo que hemos averiguado de sus llamadas o mensajes].",
        "Vous nous dites ne pas avoir obtenu de réponse de notre part. Nous regrettons que vous ayez vécu cela. Sur ce point : [ce que nous avons constaté sur vos appels ou messages].",
    ),
    (
        "How the client was treated",
        ["conduct"],
        "You are entitled to be treated with courtesy, and we are sorry that you feel you were not. On that point: [what we found, and what we will do].",
        "Tiene derecho a un trato cortés, y lamentamos que sienta que no lo recibió. Sobre este punto: [lo que hemos averiguado y lo que haremos].",
        "Vous avez droit à un accueil courtois, et nous regrettons que vous n’ayez pas eu ce sentiment. Sur ce point : [ce que nous avons constaté et ce que nous ferons].",
    ),
    (
        "A withdrawal or a deposit",
        ["payments"],
        "You also wrote about your payment of [date]. It stands as follows: [where the payment is now].",
        "También nos escribió sobre su pago del [fecha]. Su situación es la siguiente: [estado actual del pago].",
        "Vous nous avez aussi écrit au sujet de votre paiement du [date]. Voici où il en est : [état actuel du paiement].",
    ),
    (
        "A bonus",
        ["bonus"],
        "You also wrote about a bonus. Its conditions provide that [the condition]. In your case, [how it applies].",
        "También nos escribió sobre un bono. Sus condiciones establecen que [la condición]. En su caso, [cómo se aplica].",
        "Vous nous avez aussi écrit au sujet d’un bonus. Ses conditions prévoient que [la condition]. Dans votre cas, [comment elle s’applique].",
    ),
    (
        "Lost profit or distress",
        ["lost_profit"],
        "You also asked to be compensated for more than the direct loss. Our answer is [the answer], because [the reason, with its clause].",
        "También pidió una compensación por algo más que la pérdida directa. Nuestra respuesta es [la respuesta], porque [el motivo, con su cláusula].",
        "Vous avez aussi demandé une indemnisation au-delà de la perte directe. Notre réponse est [la réponse], car [le motif, avec sa clause].",
    ),
    (
        "Prices elsewhere",
        ["other_quotes"],
        "You mention a price that you saw elsewhere. Firms can quote different prices at the same moment, as their sources differ. In your case, [what our own quotes show].",
        "Menciona un precio que vio en otro lugar. Cada entidad puede cotizar un precio distinto en el mismo momento, porque sus fuentes difieren. En su caso, [lo que muestran nuestras cotizaciones].",
        "Vous mentionnez un prix vu ailleurs. Les prix peuvent varier d’un établissement à l’autre au même instant, car leurs sources diffèrent. Dans votre cas, [ce que montrent nos cotations].",
    ),
    (
        "Another ticket",
        ["other_ticket"],
        "You also mention ticket [number], which this decision does not cover. If you wish to dispute it, please tell us at once what went wrong, as a time limit may apply.",
        "También menciona el ticket [número], que esta decisión no abarca. Si desea reclamar por él, díganos cuanto antes qué ocurrió, ya que puede haber un plazo.",
        "Vous mentionnez aussi le ticket [numéro], que cette décision ne couvre pas. Si vous souhaitez le contester, dites-nous sans attendre ce qui s’est passé, car un délai peut s’appliquer.",
    ),
    (
        "A different sum",
        ["sum"],
        "You mention a sum of [sum]. Our figure differs from it because [the reason].",
        "Menciona un importe de [importe]. Nuestra cifra es distinta porque [el motivo].",
        "Vous mentionnez un montant de [montant]. Notre chiffre en diffère car [le motif].",
    ),
    (
        "A question",
        ["question"],
        "You asked [the question]. The answer is that [the answer].",
        "Nos preguntó [la pregunta]. La respuesta es que [la respuesta].",
        "Vous nous avez demandé [la question]. Voici notre réponse : [la réponse].",
    ),
    (
        "Answering the grounds",
        ["appeal"],
        "In your appeal you say that [the ground]. Our answer is that [the answer].",
        "En su recurso afirma que [el argumento]. Nuestra respuesta es que [la respuesta].",
        "Dans votre recours, vous faites valoir que [l’argument]. Voici notre réponse : [la réponse].",
    ),
    (
        "A gesture",
        ["goodwill"],
        "We would like to settle this matter with you, and offer this sum as a gesture of goodwill. You are free to accept or decline it.",
        "Nos gustaría resolver este asunto con usted y le ofrecemos este importe como gesto de buena voluntad. Puede aceptarlo o rechazarlo libremente.",
        "Nous souhaitons régler cette affaire avec vous et vous proposons ce montant à titre de geste commercial. Vous êtes libre de l’accepter ou de le refuser.",
    ),
    (
        "Which trade is meant",
        ["message"],
        "So that we examine the right trade, please tell us its ticket number, and the date and time at which the problem arose.",
        "Para que examinemos la operación correcta, indíquenos su número de ticket y la fecha y la hora en que surgió el problema.",
        "Pour que nous examinions la bonne opération, merci de nous indiquer son numéro de ticket, ainsi que la date et l’heure du problème.",
    ),
    (
        "The terminal’s journal, please",
        ["message"],
        "Please send us your trading terminal’s journal for [date], and any screenshots that you took at the time.",
        "Le rogamos que nos envíe el diario de su terminal del [fecha] y las capturas de pantalla que hiciera en ese momento.",
        "Merci de nous envoyer le journal de votre terminal du [date], ainsi que les captures d’écran prises à ce moment-là.",
    ),
]


def provide(apps: Any, schema_editor: Any) -> None:
    saved = apps.get_model("disputes", "SavedReply").objects.using(schema_editor.connection.alias)
    for title, topics, *texts in REPLIES:
        for language, text in zip(("en", "es", "fr"), texts, strict=True):
            saved.get_or_create(title=title, language=language, defaults={"text": text, "topics": topics})


class Migration(migrations.Migration):
    dependencies = [("disputes", "0008_saved_replies_and_misprints")]
    operations = [migrations.RunPython(provide, migrations.RunPython.noop)]
